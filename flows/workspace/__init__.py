"""A workspace's settings, and its record of deliveries, runs and figures."""
