"""Stability control."""
