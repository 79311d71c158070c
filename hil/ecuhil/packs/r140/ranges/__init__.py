"""The ranges over which R140 is tested, and the drives that cover them."""
