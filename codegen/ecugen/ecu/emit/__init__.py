"""The C around the functions, and the description of the system."""
