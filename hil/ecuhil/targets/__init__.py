"""The ways to reach an ECU, behind one interface."""
