"""Positions to flights: identities, cleaning and geodesy."""
