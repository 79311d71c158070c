"""The car's side of the bus. It is driven by the signal map and shares no code with the ECU's."""
