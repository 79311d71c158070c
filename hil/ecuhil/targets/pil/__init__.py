"""A board that is stepped over a serial port."""
