"""The procedures of UN R140 that a sheet can name."""

from ecuhil.evaluate.procedure import Procedure

PROCEDURES: dict[str, Procedure] = {}
