"""Settles the one brake demand that leaves the ECU."""

from dataclasses import dataclass

from ecugen.function import TICK_MS, Function
from ecugen.functions.signals import Deceleration


@dataclass(frozen=True)
class Inputs:
    bas_demand: Deceleration = 0.0


@dataclass
class Outputs:
    brake_demand: Deceleration = 0.0


def step(inputs: Inputs, outputs: Outputs) -> None:
    outputs.brake_demand = inputs.bas_demand


FUNCTION = Function("arbiter", step, TICK_MS)
