"""Pure judges of UN R140."""
