"""From a typed subset of Python to fixed-point C. Knows nothing of cars."""
