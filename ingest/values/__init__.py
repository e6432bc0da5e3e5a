"""Text to times, numbers, coordinates and units, and which column is what."""
