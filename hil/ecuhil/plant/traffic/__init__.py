"""Other road users, and the radar that sees them."""
