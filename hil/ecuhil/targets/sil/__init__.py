"""The generated C as a library on the host."""
