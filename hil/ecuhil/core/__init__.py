"""The data that all parts share."""
