"""`ecuproof back-to-back`: the Python reference beside the C, over a suite or a log."""
