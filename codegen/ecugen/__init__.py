"""The generator: from Python functions, a vehicle file and a DBC to C."""
