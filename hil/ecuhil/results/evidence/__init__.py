"""What a run keeps in its result folder."""
