"""Reads CAN logs in the forms that loggers write, and writes candump logs."""
