"""The tests of UN R140 that `ecuproof test` runs."""
