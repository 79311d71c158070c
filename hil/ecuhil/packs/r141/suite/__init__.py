"""The tests of UN R141 that `ecuproof test` runs."""
