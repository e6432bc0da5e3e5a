"""Measurements to the parameters of the risk formulas, each with its interval and findings."""
