"""When frames go out, what a faulty sensor sends, the controls, and time with the ignition off."""

import cantools
import numpy as np
import pytest
from pytest import approx

from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from tests.support.plant_rig import FOREIGN_MAP, ScriptedEcu, foreign_bus, sent, started

REFERENCE = cantools.database.load_file(REFERENCE_MAP.with_suffix(".dbc"))


def heard(simulation, name, signal, seconds=0.5):
    _, frames = sent(simulation, seconds, REFERENCE.get_message_by_name(name).frame_id)
    decoded = (REFERENCE.decode_message(name, data, decode_choices=False) for data in frames)
    return np.array([values[signal] for values in decoded])


@pytest.mark.parametrize("seed", range(4))
def test_a_tick_has_no_more_frames_than_the_wire_carries_and_none_is_lost(seed):
    simulation = started(seed=seed)
    simulation.start_can_log()
    simulation.run(2)
    times, frames = simulation.can_log()
    assert np.unique(times, return_counts=True)[1].max() == 4
    for message in REFERENCE.messages:
        if message.cycle_time and "ECU" not in message.senders:
            count = (frames["id"] == message.frame_id).sum()
            assert count == approx(2000 / message.cycle_time, abs=1), message.name


def test_a_sensor_can_be_offset_flipped_and_frozen():
    simulation = started()
    simulation.driver.steer(100, 1000)
    simulation.run(1)
    true = heard(simulation, "STEERING", "STEERING_ANGLE").mean()
    simulation.faults.offset("steering_angle", 30)
    assert heard(simulation, "STEERING", "STEERING_ANGLE").mean() == approx(true + 30, abs=0.1)
    simulation.faults.repair()
    simulation.faults.inject("steering_angle", "flipped")
    assert heard(simulation, "STEERING", "STEERING_ANGLE").mean() == approx(-true, abs=0.1)
    simulation.faults.inject("steering_angle", "frozen")
    simulation.driver.steer(0, 1000)
    assert heard(simulation, "STEERING", "STEERING_ANGLE") == approx(-true, abs=0.3)
    simulation.faults.repair()
    assert heard(simulation, "STEERING", "STEERING_ANGLE") == approx(0, abs=2.5)


def test_a_signal_without_a_sensor_cannot_be_flipped(tmp_path):
    faults = started(bus=foreign_bus(tmp_path)).faults
    assert "no sensor" in faults.why_not("heat", "flipped")
    with pytest.raises(InputError, match="no sensor"):
        faults.offset("heat", 1)


def test_a_button_is_pressed_for_as_long_as_ordered():
    simulation = started()
    simulation.start_can_log()
    simulation.controls.press("esc_switch", 1.0)
    simulation.run(1.0)
    _, frames = simulation.can_log()
    controls = frames[frames["id"] == REFERENCE.get_message_by_name("CONTROLS").frame_id]
    decoded = [
        REFERENCE.decode_message("CONTROLS", bytes(f["data"][: f["length"]])) for f in controls
    ]
    assert [values["ESC_SWITCH"] for values in decoded] == ["Pressed"] * 50 + ["Released"] * 50


def test_a_control_that_the_ecu_cannot_see_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no input towing"):
        started(bus=foreign_bus(tmp_path)).controls.set("towing", True)
    with pytest.raises(InputError, match="Did you mean 'towing'"):
        started().controls.set("towng", True)


def test_the_message_of_the_ignition_alone_is_sent_while_it_is_off(tmp_path):
    simulation = started(bus=foreign_bus(tmp_path, FOREIGN_MAP.replace("door_open", "ignition")))
    for on, raw, ids in ((True, 1, 3), (False, 2, 1), (True, 1, 3)):
        simulation.ignition = on
        turned = simulation.time
        times, frames = sent(simulation, 1, 34)
        assert [data[0] >> 3 for data in frames] == [raw] * 11
        assert times[0] == turned and list(times[2:] - times[1:-1]) == pytest.approx([0.1] * 9)
        assert len(set(simulation.can_log()[1]["id"])) == ids


def test_a_parked_night_takes_few_steps_but_keeps_time_samples_and_cooling():
    steps = []
    ecu = ScriptedEcu()
    ecu.answer = lambda: steps.append(1) or []
    simulation = started(target=ecu)
    simulation.driver.reach_speed(40)
    simulation.driver.stop()
    simulation.ignition = False
    start, steps_before = simulation.time, len(steps)
    simulation.start_recording(["brake_temperature"], 0.4)
    simulation.run(36_000)
    trace = simulation.stop_recording("night")
    assert len(steps) - steps_before == 5000
    assert trace.time - start == approx(np.arange(0, 36_001, 2.5))
    excess = trace.values("brake_temperature", "°C") - 20
    assert excess[0] > 3 and excess[400] == approx(excess[0] / np.e, rel=0.01)
    simulation.ignition = True
    # The frame that is overdue comes at once, and may be one more.
    assert len(heard(simulation, "STEERING", "STEERING_ANGLE", 1)) in (100, 101)
