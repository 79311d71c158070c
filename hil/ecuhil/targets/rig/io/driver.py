"""The host's side of boards/io/main.py."""

import secrets
import time
from collections import deque
from contextlib import suppress
from typing import NamedTuple, NoReturn, Self

from ecuhil.core.ecu import TargetError
from ecuhil.targets.rig.io.clock import BoardClock
from ecuhil.targets.rig.io.link import Link, words_of
from ecuhil.targets.rig.io.virtual import PROGRAM

INPUTS = 12
RELAYS = 6

_PROTOCOL = "1"
_POWER, _IGNITION, _FIRST_RELAY = 0, 1, 2
_KEEP_ALIVE_S = 0.05
_ANSWER_S = 1.0
_GREETINGS = 3
_FIRST_EXCHANGES = 5
_NAP_S = 0.0002
_ENDINGS = {
    "boot": "it has rebooted, which cut the ECU's power. Check its supply and its USB cable.",
    "silence": "it heard nothing from the bench for too long, and cut the ECU's power. "
    "Run the bench on a machine that is otherwise idle.",
    "garbled": "a command reached it torn or not at all, so it cut the ECU's power. "
    "Check its cable, and that no other program has the port open.",
    "overflow": "its inputs changed faster than it could report, so edges were lost. "
    "Filter a lamp that is dimmed by PWM, and check the ground wire.",
}


class Edge(NamedTuple):
    time: float  # by time.perf_counter()
    input: int
    high: bool


class IoBoard:
    """Only opening, `restart` and `sync` wait. After a fault, every call raises TargetError until
    `restart`. The board cuts power unless `poll` is called at least every `silence_s`."""

    def __init__(self, url: str, silence_s: float = 2.0) -> None:
        self._url, self._silence_s = url, silence_s
        try:
            self._link = Link(url)
        except (OSError, ValueError) as error:
            raise TargetError(
                f"The I/O board's port {url} does not open: {error}. "
                "`ecuproof doctor` gives the remedy."
            ) from None
        try:
            self.restart()
        except BaseException:
            self._link.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def clock_error_s(self) -> float:
        """The most by which the time of an edge can be wrong."""
        return self._clock.error_s

    def restart(self) -> None:
        """Starts a session with every output off."""
        self._fault: str | None = None
        self._clock = BoardClock()
        self._unanswered: deque[tuple[int, float]] = deque()
        self._edges: list[Edge] = []
        self._outputs = self._sent = self._heard = 0
        self._sent_at = self._last_edge_at = 0.0
        self.inputs = 0
        # The longest that a command took to be carried out, or an edge to be read.
        self.worst_delay_s = 0.0
        self._greet()
        for _ in range(_FIRST_EXCHANGES):
            self.sync()
        self.worst_delay_s = 0.0

    def power(self, on: bool) -> None:
        self._switch(_POWER, on)

    def ignition(self, on: bool) -> None:
        self._switch(_IGNITION, on)

    def relay(self, number: int, opened: bool) -> None:
        if not 0 <= number < RELAYS:
            raise ValueError(f"The I/O board has relays 0 to {RELAYS - 1}, and no relay {number}.")
        self._switch(_FIRST_RELAY + number, opened)

    def poll(self) -> list[Edge]:
        """Keeps the board alive, and returns the edges that have arrived, oldest first."""
        self._receive()
        if time.perf_counter() - self._sent_at >= _KEEP_ALIVE_S:
            self._send_outputs()
        edges, self._edges = self._edges, []
        return edges

    def sync(self) -> list[Edge]:
        """Like `poll`, but waits until the board has confirmed everything up to now."""
        self._send_outputs()
        self._receive()
        while self._unanswered:
            time.sleep(_NAP_S)
            self._receive()
        edges, self._edges = self._edges, []
        return edges

    def close(self) -> None:
        with suppress(OSError):  # a new session switches everything off, whatever went before
            self._link.send(0, "hello", 0, 0, fresh_line=True)
        self._link.close()
        self._fault = f"The I/O board on {self._url} is closed."

    def _greet(self) -> None:
        noise = b""
        for _ in range(_GREETINGS):  # a board that is still booting misses the first
            session = str(secrets.randbelow(1 << 29) + 1)
            self._send(0, "hello", session, round(self._silence_s * 1000), fresh_line=True)
            deadline, late = time.perf_counter() + _ANSWER_S, False
            while not late:
                late = time.perf_counter() > deadline
                lines = self._lines()
                for at, line in enumerate(lines):
                    if (words := words_of(line))[:3] == ["0", "hello", session]:
                        self._identify(words[3:])
                        for later in lines[at + 1 :]:
                            self._hear(later, time.perf_counter())
                        return
                noise = (noise + b"".join(lines))[-200:]
                time.sleep(_NAP_S)
        if b">>>" in noise + self._link.unfinished:
            self._fail(f"it is at MicroPython's prompt, not in the program. {self._install_it}")
        self._fail(f"it does not answer. Check that this is its port. {self._install_it}")

    @property
    def _install_it(self) -> str:
        return f'Install and start it: mpremote connect {self._url} cp "{PROGRAM}" :main.py + reset'

    def _identify(self, words: list[str]) -> None:
        if words[:1] != [_PROTOCOL] or len(words) != 4:
            self._fail(f"its program is from another release of ecuproof. {self._install_it}")
        self.identity = f"{words[1]} {words[2]} (protocol {_PROTOCOL})"
        self.inputs = int(words[3])

    def _switch(self, bit: int, on: bool) -> None:
        self._raise_earlier_fault()
        if bool(self._outputs >> bit & 1) != on:
            self._outputs ^= 1 << bit
            self._send_outputs()

    def _send_outputs(self) -> None:
        self._sent, self._sent_at = (self._sent + 1) & 0xFFFF, time.perf_counter()
        self._unanswered.append((self._sent, self._sent_at))
        self._send(self._sent, "set", self._outputs)

    def _receive(self) -> None:
        before = time.perf_counter()  # so that a stall of the host is not blamed on the board
        lines = self._lines()
        now = time.perf_counter()
        for line in lines:
            self._hear(line, now)
        if self._unanswered and before - self._unanswered[0][1] > _ANSWER_S:
            self._fail("it has stopped answering. Check its supply and its USB cable.")

    def _hear(self, line: bytes, now: float) -> None:
        self._heard = (self._heard + 1) & 0xFFFF
        match words_of(line):
            case [_, "ended", cause] if cause in _ENDINGS:
                self._fail(_ENDINGS[cause])
            case [number, *_] if number != str(self._heard):
                self._fail(f"line {self._heard} from it was lost. Check its cable.")
            case [_, "inputs", ticks, word]:
                self._note_inputs(self._clock.seconds(int(ticks)), int(word), now)
            case [_, "done", ticks, n] if self._unanswered and n == str(self._unanswered[0][0]):
                sent, board_s = self._unanswered.popleft()[1], self._clock.seconds(int(ticks))
                self._clock.learn(sent, board_s, now)
                self.worst_delay_s = max(self.worst_delay_s, self._clock.on_host(board_s) - sent)
            case _ if line.startswith((b"Traceback", b"MicroPython", b"MPY:")):
                self._fail(
                    "its program was interrupted, which cut the ECU's power. "
                    "Keep mpremote and terminals off its port, and reset it."
                )
            case _:
                self._fail(f"a line from it is torn: {line[:60]!r}. Check its cable.")

    def _note_inputs(self, board_s: float, word: int, now: float) -> None:
        # The offset is refined as we go, which must not put edges out of order.
        at = self._last_edge_at = max(self._last_edge_at, min(self._clock.on_host(board_s), now))
        self.worst_delay_s = max(self.worst_delay_s, now - at)
        changed, self.inputs = word ^ self.inputs, word
        self._edges += [Edge(at, n, bool(word >> n & 1)) for n in range(INPUTS) if changed >> n & 1]

    def _send(self, *words: object, fresh_line: bool = False) -> None:
        self._raise_earlier_fault()
        try:
            self._link.send(*words, fresh_line=fresh_line)
        except OSError as error:
            self._lost_port(error)

    def _lines(self) -> list[bytes]:
        self._raise_earlier_fault()
        try:
            return self._link.lines()
        except OSError as error:
            self._lost_port(error)

    def _lost_port(self, error: OSError) -> NoReturn:
        self._fail(f"its port failed ({error}). Check its supply and its USB cable.")

    def _raise_earlier_fault(self) -> None:
        if self._fault:
            raise TargetError(self._fault)

    def _fail(self, what: str) -> NoReturn:
        self._fault = f"The I/O board on {self._url}: {what}"
        raise TargetError(self._fault) from None
