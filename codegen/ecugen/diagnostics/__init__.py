"""Fault codes, the identity, and the UDS server that gives them out."""
