"""A reader for each form of log."""
