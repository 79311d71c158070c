"""The result folder: what a run keeps, and how it is checked afterwards."""
