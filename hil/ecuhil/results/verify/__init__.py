"""`ecuproof verify`."""
