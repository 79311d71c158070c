"""Judges recordings from a test track."""
