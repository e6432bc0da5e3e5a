"""The operational and total risks of twelve months."""
