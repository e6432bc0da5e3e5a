"""Flights against routes: stretches, passages, deviations and gate crossings."""
