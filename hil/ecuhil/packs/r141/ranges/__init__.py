"""The range over which R141 holds, and the journeys that cover it."""
