"""Results as files and as lines for the terminal."""
