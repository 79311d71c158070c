"""CAN databases, signal maps, and the C that is generated from them."""
