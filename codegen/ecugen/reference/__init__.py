"""Runs a function's Python beside its C, so that the two can be compared."""
