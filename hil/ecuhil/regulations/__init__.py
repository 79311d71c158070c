"""Per regulation: its limits, its judges and its procedures."""
