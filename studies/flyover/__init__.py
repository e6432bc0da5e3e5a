"""An engine failure over a wind farm."""
