"""`ecuproof flash`: puts a built image onto a board, and keeps its stored records."""
