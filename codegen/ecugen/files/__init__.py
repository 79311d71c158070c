"""Users' files, our own, and the cache."""
