"""Writes the C that receives and sends the mapped signals."""
