"""Writes a checked program as C."""
