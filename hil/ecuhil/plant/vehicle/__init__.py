"""The physical car."""
