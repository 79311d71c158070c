"""The one pytest session of a command: `test` or `back-to-back`."""
