"""`--target pil:PORT`, with the serial build on our emulator and on QEMU."""

import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from ecugen.chips.board import load_board
from ecugen.chips.image import image_sources
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.judgement import Verdict
from ecuhil.project.build import build_vehicle
from ecuhil.results.report.summary import reason
from ecuhil.targets import unit
from ecuhil.targets.pil import link
from ecuhil.targets.pil import target as pil
from ecuhil.targets.pil.target import PilTarget
from ecuhil.targets.pool import reserved_pool
from ecuhil.targets.registry import parse_target
from ecuhil.targets.target import TargetError
from tests.support.emu.firmware_builds import edited_board, whole_ecu
from tests.support.emu.images import (
    F1,
    F4,
    Ride,
    SlowTwin,
    answers_tester_present,
    built,
    frames,
    telegram,
)
from tests.support.emu.pil_boards import END, EmulatedBoard, needs_qemu, qemu_discovery
from tests.support.suites import run_suites

DISCOVERY = "stm32f4discovery"


@pytest.fixture
def plug_in():
    boards = []

    def plug(name=F1, crystal=False):
        boards.append(EmulatedBoard(name, crystal))
        return boards[-1]

    yield plug
    while pil._holders:
        pil._holders.popitem()[1].close()
    for board in boards:
        board.close()


def target_on(url):
    return PilTarget(str(url), whole_ecu())


def powered(board):
    target = target_on(board.url)
    target.power(True)
    return target


@needs_qemu
@pytest.mark.usefixtures("plug_in")
@pytest.mark.parametrize("kmh", [25, pytest.param(100, marks=pytest.mark.long)])
def test_on_qemu_a_brake_assist_stop_gives_the_frames_of_sil(kmh, tmp_path):
    with qemu_discovery(tmp_path) as url:
        twin = SlowTwin(target_on(url))
        ride = Ride(twin)
        ride.stop_with_brake_assist(kmh)
        print(f"\n{twin.frames:,} frames in {ride.car.time:g} s")
        assert twin.frames > 500


@pytest.mark.long
@pytest.mark.parametrize("board", [F1, F4, DISCOVERY])
def test_so_it_does_on_our_emulator(board, plug_in):
    Ride(SlowTwin(target_on(plug_in(board, crystal=True).url))).stop_with_brake_assist()


@pytest.mark.parametrize(
    ("name", "crystal", "mhz"),
    [(F1, True, 72), (F1, False, 8), (DISCOVERY, True, 168), (DISCOVERY, False, 16)],
)
def test_it_runs_with_or_without_the_crystal_and_wears_no_flash(name, crystal, mhz, plug_in):
    board = plug_in(name, crystal)
    twin = SlowTwin(target_on(board.url))
    twin.step(frames(), True)
    twin.power(True)
    # More than one request holds, with both of the bytes that the framing must escape.
    crowd = frames(*[(0x7C0, b"\xc0\xdb\xdc\xdd\xdb\xdc\xdb\xdd")] * 70)
    crowd["extended"][::2], crowd["fd"][5], crowd["length"][5] = True, True, 64
    crowd[0] = frames(telegram(100))[0]
    assert answers_tester_present(twin, before=crowd)
    for tick in range(66):
        lamps = twin.step(frames(), tick < 20)[1]
        assert board.chip.lamps == lamps and bool(lamps) == (tick < 20 + 45)  # 90 ms of bounce
    assert board.chip.core_hz == mhz * 10**6
    assert board.chip.counts.flash_writes == board.chip.counts.flash_erases == 0


def test_a_raw_frame_a_bounce_and_a_cut_bus_reach_the_board(plug_in):
    board = plug_in()
    car = Ride(target_on(board.url)).car
    car.run(0.02)
    car.send_frame(0x740, [2, 0x3E, 0, 0, 0, 0, 0, 0])  # tester present
    car.run(0.02)
    assert car.tester.receive()[1] == 0x7E
    car.faults.cut_bus()
    car.tester.send(bytes([2, 0x3E, 0, 0, 0, 0, 0, 0]))
    car.bounce_ignition(0.12)
    assert not board.chip.lamps and car.tester.receive() is None


def test_the_record_outlasts_power_and_a_reset_but_not_the_test(plug_in):
    board = plug_in()
    ride = Ride(target_on(board.url))
    ride.car.faults.inject("pedal_travel", "silent")
    ride.run(0.4)
    ride.car.faults.repair()
    ride.cycle_power()
    ride.uds.client.ecu_reset(1)
    assert ride.codes()
    assert ride.uds.identity() == built(F1, pil=True)[1].identity
    assert Ride(target_on(board.url)).codes() == set()
    with pytest.raises(TargetError, match="given to another bench"):
        ride.run(0.1)


def test_a_board_with_another_identity_is_refused(plug_in):
    board, ecu = plug_in(), whole_ecu()
    for other in (f"x{ecu.identity[1:]}", f"{ecu.identity[:-1]}x"):
        with pytest.raises(TargetError, match=f"runs {ecu.identity}-.* is {other}.*build --pil"):
            PilTarget(board.url, replace(ecu, identity=other))


def flipped(packet):
    return packet[:4] + bytes([packet[4] ^ 1]) + packet[5:]


@pytest.mark.parametrize(
    ("way", "damage", "message"),
    [
        ("to_board", flipped, "a request reached the board damaged"),
        ("to_board", lambda packet: packet[:3] + END, "a request reached the board damaged"),
        ("to_board", lambda packet: bytes(600) + packet, "a request reached the board damaged"),
        ("to_board", lambda packet: packet[:3], "no answer"),
        ("to_host", flipped, "an answer came damaged"),
        ("to_host", lambda packet: packet[:-1], "an answer came damaged"),
        ("to_host", lambda packet: b"", "no answer"),
        ("to_host", lambda packet: packet * 2, "out of step"),
    ],
)
def test_a_torn_or_lost_exchange_ends_the_test_and_no_other(
    way, damage, message, plug_in, monkeypatch
):
    board = plug_in()
    target = powered(board)
    setattr(board, way, damage)
    with monkeypatch.context() as patch, pytest.raises(TargetError, match=message):
        if not damage(b"packet" + END).endswith(END):  # only the timeout can tell
            patch.setattr(link, "_PATIENCE_S", 1.0)
        target.step(frames(), True)
        target.step(frames(), True)
    with pytest.raises(TargetError, match="failed earlier"):
        target.step(frames(), True)
    assert powered(board).step(frames(), True)[1]


def test_a_board_that_has_restarted_is_noticed(plug_in):
    board = plug_in()
    target = powered(board)
    board.restart()
    with pytest.raises(TargetError, match="has restarted"):
        target.step(frames(), True)


def test_a_test_that_loses_an_exchange_is_invalid_and_the_next_passes(
    plug_in, tmp_path, monkeypatch
):
    board = plug_in()
    monkeypatch.setattr(unit, "generate", lambda *_: whole_ecu())
    monkeypatch.setattr("tests.support.emu.pil_boards.current", board, raising=False)
    (tmp_path / "test_on_pil.py").write_text(
        "import pytest\nfrom tests.support.emu import pil_boards\n"
        "@pytest.mark.parametrize('cable', ['loose', 'sound'])\n"
        "def test_lamp(bench, cable):\n"
        "    bench.ignition_on()\n"
        "    if cable == 'loose':\n"
        "        pil_boards.current.to_host = lambda packet: packet[1:]\n"
        "    bench.wait(0.1)\n"
        "    assert bench.value('bas_lamp')\n"
    )
    loose, sound = run_suites("m1-sedan", [f"pil:{board.url}"], 0, [], [str(tmp_path)]).tests
    assert (loose.verdict, sound.verdict) == (Verdict.INVALID, Verdict.PASS)
    assert "an answer came damaged" in reason(loose)


def test_a_second_process_such_as_an_xdist_worker_does_not_get_the_port(plug_in):
    board = plug_in()
    target = powered(board)
    code = f"from ecuhil.targets.pil.link import Link; Link({board.url!r})"
    other = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "another process has this port. End it, and run pytest without -n" in other.stderr
    assert target.step(frames(), True)[1]


def test_boards_that_share_a_run_are_left_free_for_its_workers(plug_in, monkeypatch):
    monkeypatch.setattr(unit, "generate", lambda *_: whole_ecu())
    urls = [plug_in().url, plug_in().url]
    targets = [parse_target(f"pil:{url}") for url in urls]
    with reserved_pool(targets, load_vehicle("m1-sedan"), ()) as identities:
        assert identities["ecu_identity"] == whole_ecu().identity
        code = f"from ecuhil.targets.pil.link import Link; [Link(url).greet() for url in {urls}]"
        subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.usefixtures("plug_in")
def test_a_wrong_or_silent_port_gets_a_remedy(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="needs a port"):
        parse_target("pil").check()
    with pytest.raises(InputError, match="Name a serial port"):
        target_on("sokket://x")
    with pytest.raises(TargetError, match="Check the cable, the port's name"):
        target_on(tmp_path / "ttyACM0")
    monkeypatch.setattr(link, "_GREETING_WAITS_S", (0.01, 0.01))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for url in (f"socket://127.0.0.1:{silent.getsockname()[1]}", "loop://"):
            with pytest.raises(TargetError, match="no board answers"):
                target_on(url)


def test_neither_image_has_the_others_code():
    normal, serial = (built(F1, pil=flag)[1] for flag in (False, True))
    assert "link_handler" in serial.symbols and "can_sent_handler" in normal.symbols
    assert not [name for name in normal.symbols if name.startswith("link_")]
    assert not [name for name in serial.symbols if name.startswith(("flash_", "can_", "storage_"))]
    assert not [name for name in image_sources(whole_ecu(), load_board(F1)) if "pil" in name]


def test_build_writes_it_and_needs_a_board_whose_serial_pins_are_free(tmp_path, monkeypatch):
    monkeypatch.setattr("ecuhil.project.build.generate", lambda *_: whole_ecu())
    assert "not in a car" in " ".join(build_vehicle("m1-sedan", tmp_path, [], [], F1, pil=True))
    assert (tmp_path / "ecu.bin").read_bytes() == built(F1, pil=True)[1].binary
    taken = str(edited_board(tmp_path, F1, ('"PA6"', '"PA2"')))
    for board, message in (("none", "needs a board"), (taken, "bas_lamp is on PA2")):
        with pytest.raises(InputError, match=message):
            build_vehicle("m1-sedan", tmp_path, [], [], board, pil=True)
