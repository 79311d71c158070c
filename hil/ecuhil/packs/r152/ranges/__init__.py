"""The whole range over which R152 holds: its data, its procedures, its judges and its plan."""
