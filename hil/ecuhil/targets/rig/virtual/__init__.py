"""`ecuproof serve`: a rig that is simulated in real time."""
