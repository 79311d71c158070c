"""Brake assist."""
