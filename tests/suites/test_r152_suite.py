"""The shipped R152 suite, run on sound ECUs and on defective ones."""

from collections import deque
from functools import cache

import pytest
from crccheck.crc import Crc8SaeJ1850

from ecugen.generate import generate
from ecugen.vehicle import load_vehicle
from ecuhil import station, unit
from ecuhil.judgement import Verdict
from ecuhil.report.summary import reason
from ecuhil.runner import run_suites
from ecuhil.targets.sil import SilTarget
from plant_rig import VEHICLES

PASS, FAIL, INVALID, NOT_APPLICABLE = Verdict
NO_INVALID_VALUE = {f"r152/malfunction/{s}-invalid" for s in ("radar_status", "track_distance")}
BRAKE_REQUEST, COLLISION_WARNING, CONTROLS, RADAR_STATUS = 128, 176, 320, 544
TRACKS = range(512, 528)
# The first bit and the length of a signal on the reference bus.
DEMAND, ACOUSTIC, OFFSET, STATUS = (0, 12), (1, 1), (13, 11), (0, 3)
INDICATOR, TOWING, SWITCH, VALID = (9, 1), (10, 1), (12, 1), (49, 1)
DEMAND_STEPS = 200  # to the m/s²


@cache
def generated(path, overrides):
    return generate(load_vehicle(str(path)), overrides)


@pytest.fixture(autouse=True)
def _each_ecu_is_generated_once(monkeypatch):
    monkeypatch.setattr(unit, "generate", lambda vehicle, sets: generated(vehicle.path, sets))


def by_verdict(vehicle, only, *overrides, seed=0, more=()):
    found = {}
    for test in run_suites(vehicle, ["sil"], seed, overrides, ["-k", only, *more]).tests:
        found.setdefault(test.verdict, set()).add(test.id)
    return found


def test_the_scenarios_pass_with_their_quotas():
    found = by_verdict("m1-sedan", "r152/car-to-car or r152/pedestrian")
    assert found.keys() == {PASS}
    assert len(found[PASS]) == 10 + 6 + 2
    assert {"r152/car-to-car/stationary-42-laden", "r152/failed-runs/pedestrian"} < found[PASS]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_each_vehicle_passes_on_ten_seeds(vehicle, seed):
    found = by_verdict(vehicle, "r152", seed=seed)
    assert found.pop(PASS)
    assert found == {NOT_APPLICABLE: NO_INVALID_VALUE}


@pytest.mark.long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_no_impact_at_any_speed(vehicle):
    assert by_verdict(vehicle, "aebs/sweep", more=["-m", "long"]).keys() == {PASS}


@pytest.mark.long
@pytest.mark.parametrize("vehicle", VEHICLES)
def test_without_emergency_braking_only_doing_nothing_passes(vehicle):
    found = by_verdict(vehicle, "r152", "aebs.enabled=false")
    quiet = ("false-reaction", "oncoming", "bend", "kerb")
    assert all(any(word in name for word in quiet) for name in found[PASS])
    assert FAIL in found
    assert INVALID not in found


def rewrite(frames, ids, signal, change):
    """Passes a signal's raw value through `change`, and keeps the frame sound."""
    start, length = signal
    mask = (1 << length) - 1
    for place, frame_id in enumerate(frames["id"].tolist()):
        if frame_id in ids:
            data, last = frames["data"][place], int(frames["length"][place]) - 1
            word = int.from_bytes(data[:last].tobytes(), "little")
            word = word & ~(mask << start) | (change(word >> start & mask) & mask) << start
            payload = word.to_bytes(last, "little")
            data[: last + 1] = [*payload, crc_of(payload)]


crc_of = cache(Crc8SaeJ1850.calc)


def defective(inward=(), outward=()):
    """Our ECU, behind something that rewrites what it hears and what it says."""

    class Defective:
        name = "sil"

        def __init__(self, _, ecu):
            self._ecu = SilTarget(ecu)
            self.lamps, self.power = self._ecu.lamps, self._ecu.power

        def step(self, frames, ignition):
            frames = frames.copy()
            for edit in inward:
                rewrite(frames, *edit)
            answer, lamps = self._ecu.step(frames, ignition)
            for edit in outward:
                rewrite(answer, *edit)
            return answer, lamps

    return Defective


def says(frame_id, signal, change):
    return defective(outward=[([frame_id], signal, change)])


def late_warning():
    waiting = deque([0] * 30)
    return says(COLLISION_WARNING, ACOUSTIC, lambda on: waiting.append(on) or waiting.popleft())


def careless_switch(presses_needed):
    """It counts presses at any speed and never forgets them. Towing does the deactivating."""
    seen = {"presses": 0, "down": 0}

    def count(down):
        seen["presses"] += down > seen["down"]
        seen["down"] = down
        return 0

    off = ([CONTROLS], TOWING, lambda _: int(seen["presses"] >= presses_needed))
    return defective([([CONTROLS], SWITCH, count), off])


def blind_after(signal, tracks_lost):
    """Once the driver has used this control, it misses so many frames of objects, unsignalled."""
    left = {"frames": 0}

    def watch(on):
        left["frames"] = tracks_lost if on else left["frames"]
        return on

    def hide(valid):
        hidden = valid and left["frames"] > 0
        left["frames"] -= hidden
        return 0 if hidden else valid

    return defective([([CONTROLS], signal, watch), (TRACKS, VALID, hide)])


AT_20 = "r152/car-to-car/stationary-20-laden"
PARKED = "r152/false-reaction/parked-cars-42-laden"
DEFECTS = {
    "late warning": (late_warning, AT_20, "warning_lead_time"),
    "one mode": (lambda: says(COLLISION_WARNING, ACOUSTIC, lambda _: 0), AT_20, "warning_modes"),
    "weak demand": (
        lambda: says(BRAKE_REQUEST, DEMAND, lambda raw: min(raw, 4 * DEMAND_STEPS)),
        AT_20,
        "brake_demand is 4",
    ),
    "always brakes": (
        lambda: says(BRAKE_REQUEST, DEMAND, lambda _: 6 * DEMAND_STEPS),
        AT_20,
        "false_brake_demand",
    ),
    "always warns": (
        lambda: says(COLLISION_WARNING, ACOUSTIC, lambda _: 1),
        AT_20,
        "false_warning_modes",
    ),
    "brakes for parked cars": (
        lambda: defective([(TRACKS, OFFSET, lambda _: 0)]),
        PARKED,
        "false_brake_demand",
    ),
    "deaf to the indicator": (
        lambda: defective([([CONTROLS], INDICATOR, lambda _: 0)]),
        "r152/override/indicator-braking-car",
        "time_to_end_braking",
    ),
    "hides a blind radar": (
        lambda: defective([([RADAR_STATUS], STATUS, lambda _: 0)]),
        "r152/sensor/blind",
        "aebs_fault_lamp did not come on",
    ),
    "an override that never ends": (
        lambda: blind_after(INDICATOR, 10**6),
        "r152/override/indicator-braking-car",
        "impact_speed",
    ),
    "back late after towing": (
        lambda: blind_after(TOWING, 170),  # one approach
        "r152/deactivation/towing",
        "impact_speed",
    ),
    "stays off": (
        lambda: careless_switch(2),
        "r152/deactivation/ignition-cycle",
        "aebs_off_lamp_time_on",
    ),
    "off at speed": (
        lambda: careless_switch(2),
        "r152/deactivation/at-speed/11",
        "aebs_off_lamp_time_on",
    ),
    "off at one press": (
        lambda: careless_switch(1),
        "r152/deactivation/one-action/short",
        "aebs_off_lamp_time_on",
    ),
}


@pytest.mark.parametrize("defect", DEFECTS)
def test_a_defect_fails_its_test(monkeypatch, defect):
    make, test_id, words = DEFECTS[defect]
    monkeypatch.setattr(station, "open_target", make())
    (test,) = run_suites("m1-sedan", ["sil"], 0, [], ["-k", test_id]).tests
    assert (test.id, test.verdict) == (test_id, FAIL)
    assert words in reason(test)
