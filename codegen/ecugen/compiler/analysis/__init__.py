"""Runs a program on ranges, and finds the precision that each value needs."""
