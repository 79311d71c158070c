"""Result folders: writing, verifying and comparing them."""
