"""Obstacles and taxiways beside an ILS approach."""
