"""Binned errors, their likelihood, fits and resamples. Nothing here knows of aircraft."""
