"""Settles the one brake demand, and the one torque request, that leave the ECU."""

from dataclasses import dataclass

from ecugen.function import Function
from ecugen.functions.common.signals import Deceleration, Percent

PERIOD_MS = 2


@dataclass(frozen=True)
class Inputs:
    bas_demand: Deceleration = 0.0
    aebs_demand: Deceleration = 0.0
    esc_torque_reduction: Percent = 0.0
    # The greatest of what all other functions ask for.
    other_demand: Deceleration = 0.0
    other_torque_reduction: Percent = 0.0


@dataclass
class Outputs:
    brake_demand: Deceleration = 0.0
    torque_reduction: Percent = 0.0


def step(inputs: Inputs, outputs: Outputs) -> None:
    """The greater demand wins, so no function can weaken another's braking."""
    outputs.brake_demand = max(inputs.bas_demand, inputs.aebs_demand, inputs.other_demand)
    reduction = max(inputs.esc_torque_reduction, inputs.other_torque_reduction)
    # In an automatic stop the driver's foot may still be on the accelerator.
    outputs.torque_reduction = 100.0 if inputs.aebs_demand > 0 else reduction


FUNCTION = Function("arbiter", step, PERIOD_MS)
