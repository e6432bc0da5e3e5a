"""Blunders on closely spaced parallel approaches."""
