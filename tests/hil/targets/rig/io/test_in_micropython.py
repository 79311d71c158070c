"""The I/O board's program in a real MicroPython, behind a pty, and the driver that speaks to it."""

import os
import signal
import subprocess
import time
import tty
from binascii import crc32
from pathlib import Path

import pytest

from ecuhil.targets.rig.io import RELAYS, IoBoard
from ecuhil.targets.rig.io.virtual import PROGRAM
from ecuhil.targets.target import TargetError
from tests.support.system_tools import needs

pytestmark = needs("micropython")


class Board:
    def __init__(self, model):
        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        self.port, self.model = os.ttyname(self.near), model
        self.start()

    def start(self):
        command = [
            "micropython",
            Path(__file__).with_name("simulated_pins.py"),
            PROGRAM,
            self.model,
        ]
        self.process = subprocess.Popen(
            command, stdin=self.far, stdout=self.far, stderr=subprocess.PIPE, text=True
        )

    def stop(self):
        self.process.kill()
        self.process.communicate()

    def next_change(self):
        word, name, level = self.process.stderr.readline().split()
        assert word == "pin"
        return name, int(level)


@pytest.fixture
def board(request):
    board = Board(getattr(request, "param", "rp2"))
    yield board
    board.stop()
    os.close(board.far)
    os.close(board.near)


@pytest.mark.parametrize(
    ("board", "pins"),
    [("rp2", [str(n) for n in range(2, 10)]), ("pyboard", [f"X{n}" for n in range(1, 9)])],
    indirect=["board"],
)
def test_each_output_reaches_its_pin_and_each_edge_has_its_time(board, pins):
    with IoBoard(board.port, silence_s=60) as driver:
        assert "1234" in driver.identity
        switches = [driver.power, driver.ignition]
        switches += [lambda on, n=n: driver.relay(n, on) for n in range(RELAYS)]
        for number, switch in enumerate(switches):
            for level in (True, False):
                before = time.perf_counter()
                switch(level)
                assert board.next_change() == (pins[number], level)
                switched = time.perf_counter()
                time.sleep(0.03)  # an edge read late keeps its time, also across the wrap
                [edge] = driver.sync()
                slack = driver.clock_error_s + 0.001
                assert (edge.input, edge.high) == (number, level)
                assert before - slack <= edge.time <= switched + slack


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (lambda board: None, "heard nothing"),
        (lambda board: os.write(board.near, b"7 set 3*00000000\n"), "torn or not at all"),
    ],
    ids=["silence", "torn-command"],
)
def test_it_cuts_power_by_itself_and_says_why(board, mishap, cause):
    with IoBoard(board.port, silence_s=2) as driver:
        driver.power(True)
        assert board.next_change() == ("2", 1)
        mishap(board)
        assert board.next_change() == ("2", 0)
        with pytest.raises(TargetError, match=cause):
            driver.sync()
        driver.restart()
        driver.power(True)
        assert board.next_change() == ("2", 1)


def test_ctrl_c_leaves_the_ecu_without_power(board):
    with IoBoard(board.port, silence_s=60) as driver:
        driver.power(True)
        assert board.next_change() == ("2", 1)
        board.process.send_signal(signal.SIGINT)
        assert board.next_change() == ("2", 0)


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (lambda board: os.write(board.far, b"9 inpu\n"), "is torn"),
        (
            lambda board: os.write(board.far, b"99 inputs 0 0*%08x\n" % crc32(b"99 inputs 0 0")),
            "lost",
        ),
        (lambda board: board.process.send_signal(signal.SIGSTOP), "stopped answering"),
    ],
    ids=["torn", "lost", "hung"],
)
def test_the_host_notices_what_spoils_the_boards_word(board, mishap, cause):
    with IoBoard(board.port, silence_s=60) as driver:
        mishap(board)
        with pytest.raises(TargetError, match=cause):
            driver.sync()


def test_a_reboot_is_noticed(board):
    with IoBoard(board.port, silence_s=60) as driver:
        board.stop()
        board.start()
        with pytest.raises(TargetError, match="rebooted"):
            driver.sync()


def test_a_board_without_the_program_gets_the_command_that_installs_it(board, monkeypatch):
    board.stop()
    monkeypatch.setattr("ecuhil.targets.rig.io.driver._ANSWER_S", 0.05)
    with pytest.raises(TargetError, match=r"mpremote connect .* cp .*main\.py"):
        IoBoard(board.port)
    board.start()
