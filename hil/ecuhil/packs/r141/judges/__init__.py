"""Pure judges of UN R141."""
