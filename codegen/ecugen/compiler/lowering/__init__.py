"""Rewrites Python's richer constructs as the tree's few kinds of node."""
