"""Plays a recorded CAN log into the ECU, and judges what the ECU does."""
