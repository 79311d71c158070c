"""Resolves a signal map against its databases."""
