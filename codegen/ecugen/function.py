"""How a function enters the ECU."""

TICK_MS = 2
