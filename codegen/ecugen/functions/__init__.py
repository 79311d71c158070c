"""The ECU logic, in the Python subset that the compiler translates.

A module's file name, without its folder, names its C files and starts its C symbols. The C API and
the flash record depend on those names, so each is unique across the folders and must not change.
"""
