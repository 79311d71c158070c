"""The types and the tree of a program, and fixed-point arithmetic."""
