"""Flights against each other: pairs on routes, and closest approaches anywhere."""
