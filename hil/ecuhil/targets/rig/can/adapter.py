"""One CAN adapter, through python-can. Whatever may have cost a frame raises TargetError."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any, NamedTuple

import can
from serial import SerialTimeoutException

from ecugen.function import TICK_MS
from ecuhil.core.ecu import TargetError
from ecuhil.core.frames import ROW
from ecuhil.targets.rig.can.bus_load import wire_seconds
from ecuhil.targets.rig.can.slcan import StrictSlcan
from ecuhil.targets.rig.file import CanPort

_SEND_TIMEOUT_S = 0.1
_ECHO_EVERY_S = 0.1
_MOST_A_TICK = 1024
_TREND_ECHOES, _TREND_S = 5, 0.003


class _Echo(NamedTuple):
    asked: float
    frames_before: int
    came: float = 0.0


def open_bus(port: CanPort) -> can.BusABC:
    """Raises TargetError."""
    options: dict[str, Any] = dict(port.options)
    try:
        if port.interface != "slcan":
            if port.data_bitrate:
                options = {"fd": True, "data_bitrate": port.data_bitrate} | options
            return can.Bus(
                port.channel, port.interface, ignore_config=True, bitrate=port.bitrate, **options
            )
        if "://" in str(port.channel):  # no board there that resets when its port opens
            options.setdefault("sleep_after_open", 0)
        bus = StrictSlcan(str(port.channel), bitrate=port.bitrate, **options)
        try:
            if port.data_bitrate:
                fast = port.data_bitrate != port.bitrate
                bus.set_bitrate(port.bitrate, port.data_bitrate if fast else None)
            bus.prepare(_SEND_TIMEOUT_S)
        except BaseException:
            _shut(bus)
            raise
        return bus
    except Exception as error:  # each of python-can's interfaces has its own
        raise TargetError(
            f"The CAN adapter {port} does not open: {_cause(error)}. "
            "`ecuproof doctor` gives the remedy."
        ) from None


class Adapter:
    def __init__(self, name: str, number: int, port: CanPort) -> None:
        self.name, self._number, self._port = name, number, port
        self.carries_fd = port.data_bitrate is not None
        self._bus = bus = open_bus(port)
        self._slcan = bus if isinstance(bus, StrictSlcan) else None
        version = self._slcan.version.decode("ascii", "replace") if self._slcan else ""
        self.identity = f"{port.interface} {version}".strip()
        self.cut = False  # a relay has opened its line, so silence and errors are to be expected
        self._asked: deque[_Echo] = deque()
        self._echoes: deque[_Echo] = deque(maxlen=_TREND_ECHOES)
        self._asked_last = 0.0
        self.start_afresh()

    def start_afresh(self) -> None:
        """Discards pending frames, and resets the counts."""
        self.frames_sent = 0
        self.sending_s = self.wire_s = self.worst_delay_s = 0.0
        self._asked.clear()
        self._echoes.clear()
        with self._using():
            if self._slcan:
                self._slcan.discard()
            for _ in range(0 if self._slcan else 64 * _MOST_A_TICK):
                if self._bus.recv(0) is None:
                    break

    @property
    def backlog_s(self) -> float:
        """How long the oldest echo request has gone unanswered."""
        return time.perf_counter() - self._asked[0].asked if self._asked else 0.0

    @property
    def frames_per_s(self) -> float:
        """The highest rate of frames that it was measured to carry."""
        echoes = self._echoes
        trips_s = [echo.came - echo.asked for echo in echoes]
        # Buffers hide a slow adapter from `send`, but each echo then takes longer than the last.
        if len(echoes) == _TREND_ECHOES and all(b - a > _TREND_S for a, b in pairwise(trips_s)):
            frames = echoes[-1].frames_before - echoes[0].frames_before
            return frames / (echoes[-1].came - echoes[0].came)
        return self.frames_sent / self.sending_s if self.frames_sent else math.inf

    def send(self, rows: list[tuple[Any, ...]]) -> None:
        """Takes rows of a frame array."""
        started, port = time.perf_counter(), self._port
        fast = port.data_bitrate not in (None, port.bitrate)
        with self._using():
            for frame_id, _, extended, fd, length, data in rows:
                message = can.Message(
                    arbitration_id=frame_id,
                    is_extended_id=bool(extended),
                    is_fd=bool(fd),
                    bitrate_switch=bool(fd) and fast,
                    data=data[:length].tobytes(),
                )
                self._bus.send(message, _SEND_TIMEOUT_S)
                self.wire_s += wire_seconds(port, extended, fd, length)
            if slcan := self._slcan:
                if slcan.version and started - self._asked_last >= _ECHO_EVERY_S:
                    slcan.ask_for_echo()
                    self._asked.append(_Echo(started, self.frames_sent + len(rows)))
                    self._asked_last = started
                slcan.push()
        if rows:
            self.frames_sent += len(rows)
            self.sending_s += time.perf_counter() - started

    def receive(self) -> bytes:
        """Rows of a frame array."""
        rows, owed_s = [], self.backlog_s
        with self._using():
            for _ in range(_MOST_A_TICK):
                if (message := self._bus.recv(0)) is None:
                    break
                if message.is_error_frame:
                    raise can.CanOperationError("it reported an error on the bus")
                if message.is_rx and not message.is_remote_frame:
                    shape = message.is_extended_id, message.is_fd, len(message.data)
                    rows.append(
                        ROW.pack(message.arbitration_id, self._number, *shape, message.data)
                    )
                    self.wire_s += wire_seconds(self._port, *shape)
        while self._slcan and self._slcan.echoes:
            self._slcan.echoes -= 1
            if self._asked:
                self._echoes.append(self._asked.popleft()._replace(came=time.perf_counter()))
        # An echo is seen a tick after it has come, at the soonest.
        self.worst_delay_s = max(self.worst_delay_s, owed_s - TICK_MS / 1000)
        return b"".join(rows)

    def close(self) -> None:
        _shut(self._bus)

    @contextmanager
    def _using(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self.cut and isinstance(error, can.CanOperationError):
                return
            what = _cause(error)
            if isinstance(error, SerialTimeoutException | can.CanTimeoutError):
                what = "its send queue is full"
            elif not isinstance(error, can.CanError):
                what = f"its port failed ({what})"
            raise TargetError(f"The CAN adapter of {self.name} ({self._port}): {what}.") from None


def _cause(error: BaseException) -> str:
    """python-can wraps the specific error in a generic one."""
    return str(error.__cause__ or error).rstrip(".") or type(error).__name__


def _shut(bus: can.BusABC) -> None:
    with suppress(Exception):  # its port may be gone
        bus.shutdown()
