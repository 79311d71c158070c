"""Emergency braking."""
