"""Tyre pressure monitoring."""
