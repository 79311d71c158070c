"""Keeps a rig to one run at a time."""
