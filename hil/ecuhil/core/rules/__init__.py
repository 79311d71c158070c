"""What a pack is made of, and the registry that finds packs."""
