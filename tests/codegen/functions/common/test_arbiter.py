"""The one brake demand and torque request that leave the ECU."""

import pytest

from ecugen.functions.common.arbiter import Inputs, Outputs, step


@pytest.mark.parametrize(
    ("inputs", "settled"),
    [
        (Inputs(bas_demand=9, esc_torque_reduction=30), Outputs(9, 30)),
        (Inputs(bas_demand=9, aebs_demand=6), Outputs(9, 100)),
        (Inputs(aebs_demand=0.5), Outputs(0.5, 100)),
        (Inputs(bas_demand=4, aebs_demand=6, esc_torque_reduction=30), Outputs(6, 100)),
    ],
)
def test_the_greater_demand_wins_and_an_automatic_stop_takes_all_torque(inputs, settled):
    step(inputs, outputs := Outputs())
    assert outputs == settled
