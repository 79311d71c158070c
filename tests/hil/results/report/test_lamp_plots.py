"""A lamp's plot reads as on and off, and its lighting shows beside the tyre pressures."""

from xml.etree import ElementTree

import numpy as np
import pytest

from ecuhil.core.judgement import Curve, Plot
from ecuhil.core.trace import Channel, Trace, Waveform
from ecuhil.packs.r141.judges.drive import WHEELS, Drive
from ecuhil.results.report.svg import plot_svg


def levels_named(plot):
    texts = ElementTree.fromstring(plot_svg(plot)).iter("text")
    return [text.text for text in texts if text.get("class") == "end"]


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_a_lamp_that_never_changes_still_shows_both_levels(level):
    plot = Plot("", "", "On", [Curve("lamp", [0.0, 1.0], [level] * 2, "steps")])
    assert levels_named(plot) == ["off", "on"]


def test_the_pressures_show_where_the_lamp_comes_on():
    time = np.arange(0, 120.5, 0.5)
    steady = {"speed": "km/h", "ambient_temperature": "°C", "pedal_force": "N"}
    channels = {name: Channel(0 * time, unit) for name, unit in steady.items()}
    channels |= {f"tyre_pressure_{wheel}": Channel(230 + 0 * time, "kPa") for wheel in WHEELS}
    channels["tyre_pressure_rl"] = Channel(230 - time, "kPa")
    waveforms = {
        "ignition": Waveform(start=0.0, end=120.0, initial=True, edges=()),
        "lamp": Waveform(start=0.0, end=120.0, initial=True, edges=(2.0, 60.0)),
    }
    pressures, lanes = Drive(Trace("drive", time, channels, waveforms)).plots(["lamp"])
    assert pressures.curves[-1] == Curve("lamp comes on", [1.0], [170.0], "points")
    assert levels_named(lanes) == ["off", "on", "off", "on"]
