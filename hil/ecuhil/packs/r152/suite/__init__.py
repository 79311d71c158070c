"""The tests of UN R152 that `ecuproof test` runs."""
