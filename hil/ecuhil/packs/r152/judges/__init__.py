"""Pure judges of UN R152."""
