from dataclasses import replace

import numpy as np

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.core.frames import FRAME
from ecuhil.targets.sil.target import SilTarget


def test_a_function_may_use_a_name_that_is_private_to_the_can_layer():
    def first_frames(ecu):
        target = SilTarget(ecu)
        target.power(True)
        return target.step(np.zeros(0, FRAME), True)[0].tobytes()

    ecu = generate(load_vehicle())
    assert "} Expected;" in ecu.files["ecu_can.c"]
    clashing = ecu.files | {"ecu.c": ecu.files["ecu.c"] + "typedef int Expected;\n"}
    assert first_frames(replace(ecu, files=clashing)) == first_frames(ecu) != b""
