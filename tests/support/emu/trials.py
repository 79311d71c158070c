"""What the image must withstand. Each trial takes a new `EmuTarget`."""

import random

import numpy as np

from tests.support.emu.firmware_builds import whole_ecu
from tests.support.emu.images import (
    BRAKE_REQUEST,
    REQUEST,
    RESPONSE,
    WHEEL_SPEEDS,
    Ride,
    SlowTwin,
    Twin,
    answers_tester_present,
    frames,
    health,
    patch,
)

UNDEFINED, SPIN, RETURN_FALSE = b"\x00\xde", b"\xfe\xe7", b"\x00\x20\x70\x47"  # Thumb instructions
BIT_RATE = 500_000


def _word(target, symbol):
    return int.from_bytes(target.chip.read(target.image.symbols[symbol], 4), "little")


def _running_freely(target):
    target.power(True)
    target.chip.set_ignition(True)
    target.chip.run(0.02)
    return target.chip


def _counters(sent):
    """Of the brake requests."""
    return (sent[sent["id"] == BRAKE_REQUEST]["data"][:, 2] & 15).tolist()


def a_stop_gives_the_frames_of_sil_across_the_wrap_of_the_tick(target):
    twin = Twin(target, whole_ecu())
    ride = Ride(twin)
    before = _word(target, "ticks_due")
    ride.stop_with_brake_assist()
    assert _word(target, "ticks_due") < before
    assert twin.tally.frames > 500
    assert health(target) == (0, 0, 0, 0)


def the_first_frame_after_power_on_is_received(target):
    target.power(True)
    assert answers_tester_present(target)


def it_reports_its_identity(target):
    assert Ride(target).uds.identity() == target.image.identity


def a_fully_loaded_bus_costs_no_frame(target):
    """The shortest frames that pass the filters, and that let the ECU's own win."""
    chip = _running_freely(target)
    count = BIT_RATE // 47 // 5
    chip.send(frames(*[(REQUEST, b"")] * count))
    sent = chip.run(0.2)
    assert chip.counts.frames_received > 0.9 * count
    assert len(_counters(sent)) == 20
    assert health(target) == (0, 0, 0, 0)


def frames_that_lose_every_arbitration_do_not_silence_the_brake_request(target):
    chip = _running_freely(target)
    chip.send(frames(*[(WHEEL_SPEEDS, bytes(8))] * (BIT_RATE // 111 // 2)))
    heard = [len(_counters(chip.run(0.025))) for _ in range(20)]
    assert min(heard) >= 1
    assert health(target)[:3] == (0, 0, 0)


def long_length_codes_mean_eight_bytes(target):
    chip = _running_freely(target)
    present = frames((REQUEST, b"\x02\x3e\x00"))
    present["length"] = 15
    chip.send(present)
    sent = chip.run(0.02)
    assert sent[sent["id"] == RESPONSE]["data"][:, :3].tolist() == [[2, 0x7E, 0]]


def alone_on_the_bus_it_runs_on_and_later_sends_nothing_stale(target):
    """sil says what is due in each tick."""
    ride = SlowTwin(target)
    ride.power(True)
    nothing = frames()
    target.chip.set_bus("alone")
    due = []
    for _ in range(300):
        sent, lamps = target.step(nothing, True)
        due_frames, due_lamps = ride.sil.step(nothing, True)
        assert (len(sent), lamps) == (0, due_lamps)
        due.append(due_frames)
    target.chip.set_bus("healthy")
    recent = np.concatenate([*due[-5:], ride.sil.step(nothing, True)[0]])
    late = target.step(nothing, True)[0]
    assert {frame.tobytes() for frame in late} <= {frame.tobytes() for frame in recent}
    assert len(_counters(late)) <= 2
    for _ in range(50):
        ride.step(nothing, True)
    assert ride.frames > 20
    assert target.chip.counts.resets == target.chip.counts.bus_offs == 0


def a_bus_that_takes_no_frame_lights_all_lamps_until_it_does(target):
    ride, every = Ride(target), 2 ** len(target.lamps) - 1
    ride.run(2.5)
    assert target.chip.lamps == 0
    target.chip.set_bus("alone")
    ride.run(0.9)
    assert target.chip.lamps != every
    ride.run(0.2)
    assert target.chip.lamps == every
    target.chip.set_bus("healthy")
    ride.run(0.02)
    assert target.chip.lamps != every
    assert "UNHEARD" in ride.codes()


def other_nodes_may_stop_before_the_ignition_and_start_after_it(target):
    ride = Ride(target)
    target.chip.set_bus("alone")
    for ignition in (True, False, True):
        ride.car.ignition = ignition
        ride.run(0.6)
    target.chip.set_bus("healthy")
    assert ride.is_heard()
    assert "UNHEARD" not in ride.codes()


def it_comes_back_from_bus_off_with_a_code(target):
    ride = Ride(target)
    target.chip.set_bus("shorted")
    ride.run(0.03)
    target.chip.set_bus("healthy")
    assert target.chip.counts.bus_offs
    assert ride.is_heard()
    assert "BUS_OFF" in ride.codes()
    ride.uds.clear_fault_codes()
    assert ride.codes() == set()
    assert target.chip.counts.resets == 0


def malformed_iso_tp_changes_nothing_but_the_answers(target):
    twin, chance = SlowTwin(target), random.Random(5)
    twin.power(True)
    starts = [b"", b"\x00", b"\x03\x19\x02", b"\x07", b"\x10", b"\x10\x09", b"\x1f\xff", b"\x21"]
    starts += [b"\x22", b"\x30", b"\x30\x00\x00", b"\x31", b"\x02\x19\x0a", b"\x05\x22"]
    for _ in range(1000):
        data = [chance.choice(starts) + chance.randbytes(8) for _ in range(chance.randrange(4))]
        twin.step(frames(*((REQUEST, d[: chance.choice((8, 8, *range(9)))]) for d in data)), True)
    assert answers_tester_present(twin)
    assert health(target) == (0, 0, 0, 0)


def a_dead_crystal_gives_the_safe_state_and_a_code(target):
    target.chip.stop_crystal()
    ride = Ride(target)
    assert ride.is_in_safe_state()
    ride.cycle_ignition()
    assert ride.is_in_safe_state()
    assert _codes_in_a_sound_board(target) == {"CLOCK"}


def so_does_one_that_stops_on_the_way(target):
    ride = Ride(target)
    target.chip.stop_crystal()
    assert ride.is_in_safe_state()
    assert target.chip.counts.watchdog_resets == 0  # it was noticed at once
    assert _codes_in_a_sound_board(target) == {"CLOCK"}


def _codes_in_a_sound_board(target):
    other = type(target)(target.board, target.image)
    other.chip.write(0x0800_0000, target.chip.flash)
    return Ride(other).codes()


def a_hung_main_loop_gives_a_reset_and_a_code(target):
    ride = Ride(target)
    sound = patch(target, SPIN)
    ride.run(0.01)
    # The processor stays in its loop, while the next start finds sound code.
    for _ in range(100):
        if not target.chip.counts.resets:
            ride.run(0.002)
    patch(target, sound)
    assert target.chip.counts.watchdog_resets == 1
    assert ride.is_heard()
    ride.cycle_power()
    assert "WATCHDOG" in ride.codes()


def one_that_hangs_again_and_again_gives_the_safe_state(target):
    ride = Ride(target)
    sound = patch(target, SPIN)
    assert ride.is_in_safe_state()
    assert target.chip.counts.watchdog_resets == 3
    patch(target, sound)
    ride.cycle_ignition()
    assert ride.codes() == {"WATCHDOG"}


def a_processor_fault_gives_the_safe_state_until_the_next_ignition_cycle(target):
    ride = Ride(target)
    sound = patch(target, UNDEFINED)
    ride.run(0.01)
    patch(target, sound)
    assert ride.is_in_safe_state()
    ride.cycle_ignition()
    assert ride.codes() == {"PROCESSOR"}


def a_bouncing_ignition_does_not_end_the_safe_state(target):
    ride = Ride(target)
    sound = patch(target, UNDEFINED)
    ride.run(0.01)
    patch(target, sound)
    assert ride.is_in_safe_state()
    ride.car.ignition = False
    ride.run(0.08)
    ride.car.ignition = True
    assert ride.is_in_safe_state()


def a_fault_while_the_code_is_stored_still_ends_in_the_safe_state(target):
    sound = patch(target, UNDEFINED, "storage_open")
    ride = Ride(target)
    assert ride.is_in_safe_state()
    resets = target.chip.counts.resets
    ride.run(0.5)
    assert target.chip.counts.resets == resets
    patch(target, sound, "storage_open")
    ride.cycle_ignition()
    assert ride.codes() == {"PROCESSOR"}


def a_can_controller_that_does_not_answer_gives_the_safe_state(target):
    """The model's always answers, so the driver is made to say otherwise."""
    sound = patch(target, RETURN_FALSE, "can_start")
    ride = Ride(target)
    assert ride.is_in_safe_state()
    patch(target, sound, "can_start")
    ride.cycle_ignition()
    assert ride.codes() == {"CAN_CONTROLLER"}


def ticks_that_fall_behind_give_the_safe_state(target):
    ride = Ride(target)
    ahead = (_word(target, "ticks_due") + 7) % 2**32
    target.chip.write(target.image.symbols["ticks_due"], ahead.to_bytes(4, "little"))
    assert ride.is_in_safe_state()
    ride.cycle_power()
    assert ride.codes() == {"OVERRUN"}


def a_testers_reset_waits_for_the_answer_and_the_record(target):
    ride = Ride(target)
    ride.car.faults.inject("pedal_travel", "silent")
    ride.run(0.6)
    # The code comes back after each clearing, until its changes are no longer saved at once.
    for _ in range(10):
        ride.uds.clear_fault_codes()
        ride.run(0.1)
    ride.car.faults.repair()
    ride.cycle_ignition()
    assert ride.codes()
    ride.uds.clear_fault_codes()
    ride.uds.reset()
    assert target.chip.counts.resets == 1
    assert ride.codes() == set()
    assert ride.is_heard()
