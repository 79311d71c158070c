"""Translates the plant's kernels from Python to C, which gives the same results to the bit."""
