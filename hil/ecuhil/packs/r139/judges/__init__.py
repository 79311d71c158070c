"""Pure judges of UN R139."""
