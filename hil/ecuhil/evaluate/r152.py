"""The procedures of UN R152 that a sheet can name."""

from ecuhil.evaluate.procedure import Procedure

PROCEDURES: dict[str, Procedure] = {}
