"""The driver robot and the controls that it works."""
