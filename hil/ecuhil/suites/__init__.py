"""The tests that `ecuproof test` runs. Each sees the ECU only as a black box."""
