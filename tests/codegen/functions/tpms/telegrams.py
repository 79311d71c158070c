"""The tyre pressure function in CPython, fed with telegrams."""

from dataclasses import replace

from ecugen.functions.tpms import tpms

NONE, ALL = [False] * 4, [True] * 4


def warmed(cold_kpa, celsius):
    return (cold_kpa + 101.3) * (273.15 + celsius) / 293.15 - 101.3


class Ecu:
    def __init__(self, thermometers=True):
        self.memory, self.calibration, self.thermometers = (
            tpms.Memory(),
            tpms.Calibration(),
            thermometers,
        )
        self.restart()

    def restart(self):
        self.state, self.outputs = tpms.State(), tpms.Outputs()
        self.inputs = tpms.Inputs(
            [0.0] * 4, False, [0.0] * 4, NONE, NONE, NONE, NONE, True, False, True
        )

    def run(self, seconds, **inputs):
        self.inputs = replace(self.inputs, **inputs)
        for _ in range(round(seconds * 1000 / tpms.PERIOD_MS)):
            tpms.step(self.inputs, self.state, self.memory, self.calibration, self.outputs)

    def hear(self, kpa, celsius=20.0, wheels=ALL, ids=(1, 2, 3, 4), **inputs):
        heard = {
            "tyre_pressure": kpa if isinstance(kpa, list) else [kpa] * 4,
            "tyre_pressure_fresh": wheels,
            "tyre_pressure_present": wheels,
            "tyre_sensor_id": list(ids),
        }
        if self.thermometers:
            heard |= {"tyre_temperature": [celsius] * 4, "tyre_temperature_present": wheels}
        self.run(0.1, **heard | inputs)
        self.inputs = replace(self.inputs, tyre_pressure_fresh=NONE)

    def drive(self, minutes, *telegram, **named):
        for _ in range(minutes):
            self.hear(*telegram, **named)
            self.run(59.9, wheel_speed=[22.0] * 4)

    def stop(self):
        self.run(1, wheel_speed=[0.0] * 4)

    def learn(self, celsius=42.0):
        self.drive(3, 230.0)
        self.stop()
        self.hear(warmed(230, celsius), celsius)
        self.drive(1, warmed(230, celsius), celsius)
        self.stop()
        return self

    def press_reset(self, seconds=3.5):
        self.run(0.1, tpms_reset=False)
        self.run(seconds, tpms_reset=True)
        self.run(0.1, tpms_reset=False)
