"""A real ECU on a real bus: the rig, its I/O board, and a virtual rig to rehearse with."""
