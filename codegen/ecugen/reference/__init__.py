"""Runs a function's Python from the same values as its C, so that the two can be compared."""
