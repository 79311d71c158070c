"""Loads functions, built in or a user's, and reads what they declare."""
