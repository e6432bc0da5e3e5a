"""Rows of published tables to pictures."""
