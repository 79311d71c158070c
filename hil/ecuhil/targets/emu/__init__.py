"""The image that is flashed, on an emulated chip."""
