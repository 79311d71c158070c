"""The harness: it drives an ECU and judges what it does."""
