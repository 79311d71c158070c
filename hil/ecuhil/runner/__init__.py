"""Runs a scenario against an ECU, alone or under pytest."""
