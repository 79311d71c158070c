"""The car's sensors, and the signals that they give."""
