"""Ranges of harmless traffic, in which emergency braking must not brake. R152 asks for none."""
