"""The tests of UN R139 that `ecuproof test` runs."""
