"""`ecuproof init` and `ecuproof build`."""
