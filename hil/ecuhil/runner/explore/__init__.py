"""`ecuproof explore`: searches operating ranges for the least margin."""
