"""What the subset can call, beyond its operators and the user's own functions."""
