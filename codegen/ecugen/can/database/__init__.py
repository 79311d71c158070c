"""Reads DBC files."""
