"""`ecuproof inspect`: what a log or a DBC holds, and a signal map to start from."""
