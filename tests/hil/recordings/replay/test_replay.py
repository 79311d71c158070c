"""Replays of the drive that the demo records."""

import gzip
import runpy
from functools import partial
from itertools import pairwise
from types import SimpleNamespace
from unittest.mock import patch

import can
import numpy as np
import pytest

from ecugen.errors import InputError
from ecugen.files.resources import BUILT_IN_VEHICLES, REFERENCE_MAP
from ecuhil.recordings.logs.log import CHUNK_FRAMES
from ecuhil.recordings.replay.player import Player
from ecuhil.recordings.replay.run import replay_log
from ecuhil.results.report.summary import reason, summary_lines
from ecuhil.targets.sil.target import SilTarget
from tests.support.recordings.log_edits import changes, edited, without
from tests.support.recordings.log_files import read
from tests.support.shared_files import ROOT
from tests.support.stand_ins import replace_sil

DEMO = ROOT / "examples" / "demo"
EXPECT = DEMO / "expect.toml"
PEDAL = "110#"
BULB_CHECK = [(0.0, 1), (2.0, 0)]


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    log = tmp_path_factory.mktemp("demo") / "new folder" / "drive.log"
    runpy.run_path(str(DEMO / "record_drive.py"))["record_drive"](log)
    return log


@pytest.fixture(scope="module")
def quiet(drive):
    return edited(drive, drive.with_name("quiet.log"), without(lambda time, _: time > 6))


@pytest.fixture
def copy(tmp_path):
    return tmp_path / "copy.log"


def why(results):
    return reason(results.tests[0])


def test_the_demo_drive_shows_its_events(drive):
    results = replay_log(drive, expect=EXPECT)
    assert (results.verdict, results.notes) == ("pass", [])
    assert [(event.signal, event.value) for event in results.events if "bas" in event.signal] == [
        ("bas_lamp", 1),
        ("bas_lamp", 0),
        ("bas_active", 1),
        ("bas_active", 0),
    ]
    plots = {plot.title: plot for plot in results.tests[0].judgement.plots}
    assert max(plots["Input wheel_speed"].curves[3].y) == pytest.approx(80 / 3.6, abs=0.5)
    assert max(plots["Output brake_demand"].curves[0].y) == pytest.approx(14)
    assert plots["Output bas_active"].curves[0].y == [0, 1, 0, 0]


def test_without_an_expect_file_the_drive_must_be_quiet(drive, quiet):
    assert replay_log(quiet).verdict == "pass"
    results = replay_log(drive)
    assert results.verdict == "fail"
    assert "Not expected: bas_active went on at 45.0" in why(results)


def test_braking_without_a_flag_is_no_quiet_drive(drive, tmp_path):
    source = (ROOT / "codegen/ecugen/functions/bas/bas.py").read_text(encoding="utf-8")
    unflagged = source.replace("bas_active = state.assisting", "bas_active = False")
    (tmp_path / "unflagged.py").write_text(unflagged, encoding="utf-8")
    sedan = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text(encoding="utf-8")
    vehicle = tmp_path / "vehicle.toml"
    vehicle.write_text('functions = ["unflagged.py"]\n' + sedan, encoding="utf-8")
    assert "Not expected: brake_demand with no flag on, at 45.0" in why(replay_log(drive, vehicle))


def test_an_asc_log_with_message_names_gives_the_same_events(drive, tmp_path):
    asc = tmp_path / "drive.asc"
    with can.LogReader(drive) as reader, can.ASCWriter(asc) as writer:
        for message in reader:
            writer.on_message_received(message)
    asc.write_text(asc.read_text().replace(" 110 ", " Brake_Pedal "))
    results = replay_log(asc, expect=EXPECT)
    assert results.events == replay_log(drive).events
    assert results.notes == ["The log's only channel, '1', is taken as 'can0'."]


def use_target(monkeypatch, step):
    """`step` takes the real target's step and its arguments."""

    def altered(ecu):
        sil = SilTarget(ecu)
        return SimpleNamespace(lamps=sil.lamps, power=sil.power, step=partial(step, sil.step))

    replace_sil(monkeypatch, altered)


def test_the_compiled_loop_answers_as_single_steps_do(drive, monkeypatch):
    def answers():
        heard = []

        def hear(_, answers):
            sent, bounds, lamps = answers
            ticks = zip(pairwise(bounds), lamps.tolist(), strict=True)
            heard.extend((sent[start:end].tobytes(), word) for (start, end), word in ticks)

        with patch.object(Player, "_hear", hear):
            replay_log(drive)
        return heard

    compiled = answers()
    use_target(monkeypatch, lambda step, frames, ignition: step(frames, ignition))
    assert compiled == answers()
    assert len({lamps for _, lamps in compiled}) > 1 and any(sent for sent, _ in compiled)


def test_each_frame_arrives_unchanged_at_the_next_tick(copy, monkeypatch):
    chance = np.random.default_rng(1)
    microseconds = np.cumsum(chance.choice([0, 1, 499, 500, 2000], 2 * CHUNK_FRAMES + 5))
    copy.write_text(
        "".join(
            f"({1e9 + time / 1e6:.6f}) can0 {0x100 + n % 3:03X}#{chance.bytes(n % 9).hex()}\n"
            for n, time in enumerate(microseconds)
        )
    )
    ticks = []

    def spy(step, frames, ignition):
        assert ignition
        ticks.append([(int(f["id"]), bytes(f["data"][: f["length"]])) for f in frames])
        return step(frames, ignition)

    use_target(monkeypatch, spy)
    replay_log(copy)
    due = np.ceil((microseconds - microseconds[0]) / 2000)
    assert [(tick, *frame) for tick, frames in enumerate(ticks) for frame in frames] == [
        (tick, row.id, row.data) for tick, row in zip(due, read(copy)[1], strict=True)
    ]


@pytest.mark.parametrize(
    ("kept", "message"),
    [
        (lambda sent: sent[:0], "The ECU sent no frame"),
        (lambda sent: sent[sent["id"] != 0x80], "bas_active came late or corrupt"),
    ],
)
def test_an_ecu_that_is_not_heard_is_not_quiet(quiet, monkeypatch, kept, message):
    def muffled(step, *arguments):
        sent, lamps = step(*arguments)
        return kept(sent), lamps

    use_target(monkeypatch, muffled)
    results = replay_log(quiet)
    assert results.verdict == "invalid"
    assert message in why(results)


def after(moment, shift):
    return lambda time, channel, frame: [(time + shift * (time > moment), channel, frame)]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda t, c, f: [(t, c, "7" + f[1:])], "No mapped message"),
        (lambda t, c, f: [(t, c, "00000" + f)], "No mapped message"),
        (lambda t, c, f: [(t, c, f.replace("#", "##0"))], "no classic data frame"),
        (lambda t, c, f: [(t, c, f[:4] + "R")], "no classic data frame"),
        (lambda t, c, f: [(t, "a", f), (t, "b", f)], "are 'a', 'b', and the map reads 'can0'"),
        (after(4, 0.092), "every channel is silent from 3.99"),
        (after(4, 3000), "hole"),
        (after(4, 1e9), "the clock jumps forward"),
        (after(4, -1), "the clock jumps back"),
        (without(lambda time, _: time > 2.1), "within the bulb check"),
        (lambda t, c, f: [(0, c, f)], "one and the same time stamp"),
        (lambda t, c, f: [(t / 1000, c, f)], "faster than any CAN bus"),
        (lambda t, c, f: [(min(t, 4), c, f)], "faster than any CAN bus can carry, from 3.99"),
        (lambda t, c, f: [(t, c, f + "00" * 9 * (3 < t < 3.02))], "contradict their DLC"),
    ],
)
def test_a_log_that_says_nothing_of_the_ecu_is_invalid(quiet, copy, edit, message):
    results = replay_log(edited(quiet, copy, edit))
    assert results.verdict == "invalid"
    assert message in why(results)
    assert results.tests[0].simulated_s < 6.1


def test_a_silence_within_the_timeout_is_no_hole(quiet, copy):
    assert replay_log(edited(quiet, copy, after(4, 0.07))).verdict == "pass"


def test_a_log_that_ends_before_a_window_opens_is_invalid(quiet):
    results = replay_log(quiet, expect=EXPECT)
    assert results.verdict == "invalid"
    assert "before the window for bas_active opens" in why(results)


@pytest.mark.parametrize(
    "edit",
    [
        without(lambda time, frame: time > 4 and frame.startswith(PEDAL)),
        lambda t, c, f: [(t, "can1" if t > 4 and f.startswith(PEDAL) else c, f)],
        lambda t, c, f: [(t, "can1" if t > 4 else c, f)],
        lambda t, c, f: [(t, c, f.replace("#", "##0") if t > 4 else f)],
    ],
    ids=["message stops", "message moves", "channel stops", "only CAN FD goes on"],
)
def test_what_stops_while_the_log_goes_on_is_for_the_ecu_to_notice(quiet, copy, edit):
    results = replay_log(edited(quiet, copy, edit))
    assert results.verdict == "fail"
    assert changes(results, "bas_lamp") == [*BULB_CHECK, (pytest.approx(4.1, abs=0.02), 1)]
    assert any("pedal_travel is late" in note for note in results.notes)


def test_the_same_id_on_another_channel_reaches_no_message(quiet, copy):
    def with_rubbish(time, channel, frame):
        return [(time, "can1", frame[:4] + "FF"), (time, channel.upper(), frame)]

    results = replay_log(edited(quiet, copy, with_rubbish))
    assert (results.verdict, results.notes) == ("pass", [])


def test_a_channel_is_not_renamed_when_another_turns_up_late(copy):
    lines = [f"({n / 1e4:.4f}) vcan0 100#00\n" for n in range(3 * CHUNK_FRAMES)]
    copy.write_text("".join(lines) + f"({len(lines) / 1e4:.4f}) vcan1 100#00\n")
    assert "'vcan0', 'vcan1', and the map reads 'can0'" in why(replay_log(copy))


def test_a_channel_is_not_renamed_when_the_map_has_two(quiet, copy, tmp_path):
    dbc = REFERENCE_MAP.with_name("reference.dbc").as_posix()
    two = tmp_path / "map.toml"
    two.write_text(
        f"[channels]\nfront = '{dbc}'\nrear = '{dbc}'\n"
        "[messages]\nWHEEL_SPEEDS.channel = 'front'\nBRAKE_PEDAL.channel = 'rear'\n"
        "[inputs]\nwheel_speed = 'WHEEL_SPEEDS.WHEEL_SPEED_{FL,FR,RL,RR}'\n"
        "pedal_travel = 'BRAKE_PEDAL.PEDAL_TRAVEL'\n"
    )
    assert replay_log(quiet, map=two).verdict == "invalid"
    edited(quiet, copy, lambda t, _, f: [(t, "rear" if f.startswith(PEDAL) else "front", f)])
    assert replay_log(copy, map=two).verdict == "pass"


def test_a_lamp_that_stays_on_can_be_expected(quiet, copy, tmp_path):
    expect = tmp_path / "expect.toml"
    expect.write_text('[[events]]\nsignal = "bas_lamp"\nvalue = 1\nfrom_s = 0\nto_s = 3\n')
    edited(quiet, copy, without(lambda _, frame: frame.startswith(PEDAL)))
    results = replay_log(copy, expect=expect)
    assert results.verdict == "pass"
    assert "BRAKE_PEDAL (0x110) does not occur on 'can0'." in results.notes
    assert replay_log(copy).verdict == "fail"
    assert replay_log(quiet, expect=expect).verdict == "fail"


def test_what_is_not_played_is_told(quiet, copy):
    copy.write_text(quiet.read_text() + "(6.0) can0 20000004#0004000000000000\n(6.01) can0 1")
    results = replay_log(copy)
    assert results.verdict == "pass"
    skipped, counted = results.notes
    assert f"line {len(copy.read_text().splitlines())} is skipped" in skipped
    assert "error frames: 1" in counted


def test_part_of_a_file_passes_only_what_ends_within_it(drive, copy, tmp_path):
    def cut_at(seconds):
        text = edited(drive, copy, without(lambda time, _: time > seconds)).read_bytes()
        copy.write_bytes(gzip.compress(text, 1)[:-20])
        return copy

    results = replay_log(cut_at(6))
    assert results.verdict == "invalid" and "cannot be called quiet" in why(results)
    assert "before the window" in why(replay_log(copy, expect=EXPECT))
    expect = tmp_path / "expect.toml"
    expect.write_text('[[events]]\nsignal = "bas_active"\nvalue = 1\nfrom_s = 45\nto_s = 45.2\n')
    assert replay_log(cut_at(45.4), expect=expect).verdict == "pass"


def test_a_damaged_stretch_too_short_for_a_hole_is_no_quiet_drive(quiet, copy):
    data = bytearray(quiet.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 200] = bytes(200)
    copy.write_bytes(data)
    assert "cut off or damaged at" in why(replay_log(copy))


def test_a_value_that_the_ecus_bus_cannot_hold_is_invalid(quiet, tmp_path, monkeypatch):
    monkeypatch.setattr("ecuhil.targets.emu.kind.open_emu", lambda _, ecu: SilTarget(ecu))
    dbcs = [str(REFERENCE_MAP.with_name("reference.dbc"))]
    (tmp_path / "map.toml").write_text(
        "[inputs]\npedal_travel = 'BRAKE_PEDAL.PEDAL_TRAVEL'\n"
        "wheel_speed = { signal = 'WHEEL_SPEEDS.WHEEL_SPEED_{FL,FR,RL,RR}', sign = -1 }\n"
    )
    results = replay_log(quiet, map=tmp_path / "map.toml", dbcs=dbcs, target="emu")
    assert results.verdict == "invalid"
    assert "wheel_speed is -" in why(results) and "WHEEL_SPEEDS.WHEEL_SPEED_" in why(results)


OVERSPEED = """
from dataclasses import dataclass

from ecugen.function import Function
from ecugen.functions.common.signals import WheelSpeeds


@dataclass(frozen=True)
class Inputs:
    wheel_speed: WheelSpeeds


@dataclass
class Outputs:
    too_fast: bool = False


def step(inputs: Inputs, outputs: Outputs) -> None:
    outputs.too_fast = max(inputs.wheel_speed) > 40.0


FUNCTION = Function("overspeed", step, 10)
"""


def test_a_function_without_its_inputs_is_named_and_meets_no_expectation(drive, tmp_path):
    (tmp_path / "overspeed.py").write_text(OVERSPEED)
    vehicle = tmp_path / "vehicle.toml"
    sedan = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text()
    vehicle.write_text(f"functions = ['overspeed.py']\nmap = 'map.toml'\n{sedan}")
    (tmp_path / "map.toml").write_text(
        "[inputs]\nwheel_speed = 'WHEEL_SPEEDS.WHEEL_SPEED_{FL,FR,RL,RR}'\n"
        "[outputs]\ntoo_fast = 'LAMP_STATUS.BAS_LAMP'\n"
    )
    dbcs = [str(REFERENCE_MAP.with_name("reference.dbc"))]
    results = replay_log(drive, vehicle, dbcs=dbcs)
    assert results.verdict == "pass"
    assert "bas is left out: the map lacks pedal_travel." in summary_lines(results)
    results = replay_log(drive, vehicle, dbcs=dbcs, expect=EXPECT)
    assert results.verdict == "invalid"
    assert "this ECU has no such lamp or flag" in why(results)


@pytest.fixture
def project(quiet, tmp_path):
    """Arguments for a replay with a function of the user's, whose helper leaves a mark."""
    (tmp_path / "marking.py").write_text(f"open({str(tmp_path / 'mark')!r}, 'w').close()\n")
    (tmp_path / "overspeed.py").write_text("import marking\n" + OVERSPEED)
    sedan = (BUILT_IN_VEHICLES / "m1-sedan.toml").read_text()
    texts = {
        "vehicle.toml": f"functions = ['overspeed.py']\nmap = 'own.toml'\n{sedan}",
        "own.toml": REFERENCE_MAP.read_text() + "too_fast = 'LAMP_STATUS.BAS_LAMP'\n",
        "map.toml": "channels.can0 = 'reference.dbc'\n[inputs]\n"
        "wheel_speed = 'WHEEL_SPEEDS.WHEEL_SPEED_{FL,FR,RL,RR}'\n"
        "[outputs]\ntoo_fast = 'LAMP_STATUS.BAS_LAMP'\n",
        "reference.dbc": REFERENCE_MAP.with_name("reference.dbc").read_text(),
        "expect.toml": "events = []",
        "drive.log": quiet.read_text(),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    files = {key: tmp_path / f"{key}.toml" for key in ("vehicle", "map", "expect")}
    return {"log": tmp_path / "drive.log", **files}


def test_the_results_list_every_file_that_ran(project, tmp_path):
    names = {path.name for path in replay_log(**project).inputs if path.parent == tmp_path}
    assert names == {path.name for path in tmp_path.glob("*.*")} - {"own.toml"}


@pytest.mark.parametrize(
    "name", ["drive.log", "map.toml", "own.toml", "reference.dbc", "expect.toml", "rig.toml"]
)
def test_a_flawed_file_is_refused_before_any_function_is_imported(project, tmp_path, name):
    code = f"__import__('pathlib').Path({str(tmp_path / 'mark')!r}).touch()\n"
    (tmp_path / name).write_text(code)
    with pytest.raises(InputError, match=name):
        replay_log(**project, target=str(tmp_path / name) if name == "rig.toml" else "emu")
    assert not (tmp_path / "mark").exists()


def test_so_is_an_unknown_target(project, tmp_path):
    with pytest.raises(InputError, match="no such target"):
        replay_log(**project, target="sill")
    assert not (tmp_path / "mark").exists()


def test_a_clock_that_is_slow_throughout_is_no_drive(drive, copy):
    stamped = (line[1:].partition(")") for line in drive.read_text().splitlines())
    copy.write_text("".join(f"({float(time) / 3.5:.6f}){rest}\n" for time, _, rest in stamped))
    results = replay_log(copy)
    assert results.verdict == "invalid"
    assert "far more than its cycle" in why(results)
