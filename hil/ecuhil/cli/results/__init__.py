"""The commands that take a result folder."""
