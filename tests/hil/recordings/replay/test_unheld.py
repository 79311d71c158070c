"""Recorded values for which the ECU's own bus has no room."""

import re

import numpy as np
import pytest

from ecugen.can.mapping.signal_map import read_bus
from ecuhil.core.frames import FRAME
from ecuhil.recordings.replay.translator import Translator

DBC = """BO_ 1 WIDE: 2 X
 SG_ A : 0|8@1- (1,0) [0|0] "" X
 SG_ B : 8|8@1- (1,0) [0|0] "" X
BO_ 2 NARROW: 2 X
 SG_ SIGNED : 0|6@1- (0.5,0) [0|0] "m" X
 SG_ UNSIGNED : 8|6@1+ (0.5,0) [0|0] "m" X
 SG_ BIT : 15|1@1+ (1,0) [0|0] "" X
"""
HEAD = 'channels.bus = "bus.dbc"\nmessages."{WIDE,NARROW}".cycle_ms = 10\n[inputs]\n'
A, SIGNED, UNSIGNED = (f"signal = '{n}'" for n in ("WIDE.A", "NARROW.SIGNED", "NARROW.UNSIGNED"))
KINDS = "values = { CAR = 1, PEDESTRIAN = 2 }"


def unheld(folder, logged, own, raw, names="xy"):
    """Each map is its inputs' keys. The log is silent for 0.1 s, and then has `raw` throughout."""
    (folder / "bus.dbc").write_text(DBC)
    buses = []
    for inputs in (logged, own):
        lines = (f"{name} = {{ {keys} }}\n" for name, keys in zip(names, inputs, strict=False))
        (folder / "map.toml").write_text(HEAD + "".join(lines))
        buses.append(read_bus(folder / "map.toml"))
    translator, frames = Translator(*buses), np.zeros(10, FRAME)
    frames["id"], frames["length"], frames["data"] = 1, 2, raw % 256
    translator.translate(frames[:0], np.zeros(51, np.int64))
    translator.translate(frames, np.arange(4, 55) // 5)
    return " ".join(translator.unheld.values())


@pytest.mark.parametrize(
    ("logged", "own", "raw", "said"),
    [
        (A, SIGNED, -16, None),
        (f"{A}, scale = 0.26", SIGNED, 60, None),  # it rounds to the highest
        (A, SIGNED, 16, "x is 16 m, which the ECU's NARROW.SIGNED .* holds -16 to 15.5 m"),
        (A, SIGNED, -17, "x is -17"),
        (A, f"{SIGNED}, valid_raw = [-4, 4]", 3, "x is 3"),
        (A, f"{SIGNED}, saturates = true", -100, None),
        (A, f"{UNSIGNED}, saturates = true", 100, None),
        (A, f"{UNSIGNED}, saturates = true", -1, None),
        (A, f"{UNSIGNED}, offset = 10", 20, None),  # before its first frame, a signal is not 0
        (f"{A}, unit = 'm'", f"{UNSIGNED}, unit = 'cm'", 1, "x is 100 cm"),
        (f"{A}, invalid = 127", SIGNED, 127, None),  # the ECU is left to time out
        (f"{A}, empty = 127", SIGNED, 127, "x is empty"),
        (f"{A}, empty = 127", f"{SIGNED}, empty = 31", 127, None),
        (f"{A}, {KINDS}", f"{SIGNED}, values = {{ CAR = 5 }}", 1, None),
        (f"{A}, {KINDS}", f"{SIGNED}, values = {{ CAR = 5 }}", 2, "x is PEDESTRIAN"),
        (f"{A}, {KINDS}", f"{SIGNED}, values = {{ CAR = 5, PEDESTRIAN = [] }}", 2, None),
    ],
)
def test_the_first_is_named_with_its_time(tmp_path, logged, own, raw, said):
    found = unheld(tmp_path, [logged], [own], raw)
    assert re.match(rf"At 0\.10. s, {said}", found) if said else not found


def test_saturation_excuses_no_missing_sign(tmp_path):
    own = [f"{UNSIGNED}, unit = 'rad/s', saturates = true"]
    assert "yaw_rate is -1 rad/s" in unheld(tmp_path, [A], own, -1, ["yaw_rate"])


@pytest.mark.parametrize("raw", [3, -1])
def test_any_true_value_fits_a_flag(tmp_path, raw):
    assert not unheld(tmp_path, [A], ["signal = 'NARROW.BIT'"], raw, ["reverse"])


def test_only_wheels_may_share_a_signal(tmp_path):
    logged = ["signal = ['WIDE.A', 'WIDE.B + WIDE.A'], unit = 'm/s'"]
    own = ["signal = ['NARROW.SIGNED', 'NARROW.SIGNED'], unit = 'm/s'"]
    assert "x is overwritten" in unheld(tmp_path, logged, own, 3)
    assert not unheld(tmp_path, logged, own, 3, ["wheel_speed"])


def test_a_default_must_fit_too(tmp_path):
    assert "y is 40" in unheld(tmp_path, [A, "default = 40"], [SIGNED, UNSIGNED], 0)


def test_one_empty_signal_speaks_for_its_message(tmp_path):
    logged = [f"{A}, empty = 127", "signal = 'WIDE.B', empty = 127"]
    assert not unheld(tmp_path, logged, [f"{SIGNED}, empty = 31", UNSIGNED], 127)
