"""Departures and encounters of one period: who decided on them, and what each risked."""
