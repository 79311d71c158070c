"""Tests over an operating range, and the scenarios that the ranges of all packs share."""
