"""What a test holds. It does not know which target is behind it."""
