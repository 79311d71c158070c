"""The `compiled` fixture: one function's C, stepped alone for a unit test."""
