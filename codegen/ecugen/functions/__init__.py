"""The ECU logic, in the Python subset that the compiler translates."""
