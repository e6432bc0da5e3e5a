"""The risks of one period, with a module for each kind of assessment."""
