"""A rig's CAN adapters, and whether they keep up."""
