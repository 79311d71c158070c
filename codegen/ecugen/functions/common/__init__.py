"""What several functions use, and the arbiter between them."""
