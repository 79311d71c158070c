"""Checks Python against the subset, and turns it into the tree."""
