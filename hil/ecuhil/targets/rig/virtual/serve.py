"""`ecuproof serve`: an ECU, its CAN adapters and an I/O board, in real time, without hardware."""

import hashlib
import json
import math
import re
import selectors
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import NoReturn

import numpy as np

from ecugen.can.bus import IGNITION, Bus
from ecugen.can.mapping.signal_map import read_bus
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.atomic_write import replace_files
from ecugen.function import TICK_MS
from ecuhil.core.ecu import Target
from ecuhil.core.frames import FRAME, Frames
from ecuhil.core.rules.registry import load_declared
from ecuhil.plant.vehicle.car import load_car
from ecuhil.targets.registry import RIG_SUFFIX, ParsedTarget
from ecuhil.targets.rig.can.slcan import line_of, row_of
from ecuhil.targets.rig.io import INPUTS, RELAYS, VirtualIoBoard
from ecuhil.targets.rig.priority import hurry
from ecuhil.targets.rig.virtual.ports import Port, SlcanPort
from ecuhil.targets.unit import load_unit
from ecuhil.targets.virtual_ecu import close_target

_HEADING = "# Written by `ecuproof serve`, which replaces it when it starts. Edit a copy."
_DIGEST = "\n# Digest: "
_PORT = re.compile(r"socket://127\.0\.0\.1:(\d+)")
_TICK_S = TICK_MS / 1000
_IDLE_S = 0.05
_MOST_BEHIND_TICKS = 1000 // TICK_MS


class _Ports:
    """They have the numbers of the last start if those are free, as a replugged device would."""

    def __init__(self, earlier_file: str) -> None:
        # select() keeps time to the microsecond, and epoll only to the millisecond.
        self.selector = selectors.SelectSelector()
        self._wishes = [int(n) for n in _PORT.findall(earlier_file)]
        self.all: list[Port] = []

    def wish(self) -> int:
        return self._wishes.pop(0) % 65536 if self._wishes else 0

    def work(self, seconds: float) -> None:
        for key, _ in self.selector.select(max(seconds, 0.0)):
            key.data()
        for port in self.all:
            port.flush()

    def close(self) -> None:
        for port in self.all:
            port.close()


class _Key:
    def __init__(self, bus: Bus) -> None:
        from ecuhil.plant.can.listener import Listener  # it takes a second to load

        self._listener, self._ticks = Listener({IGNITION: bus.inputs[IGNITION]}), count()
        self.is_on(np.zeros(0, FRAME))

    def is_on(self, frames: Frames) -> bool:
        bounds = np.array([0, len(frames)])
        return bool(self._listener.listen(frames, bounds, next(self._ticks))[0, 0])


class _OwnEcu:
    """With CAN alone it always has power, and takes the ignition from the mapped signal."""

    def __init__(self, ports: _Ports, bus: Bus, target: Target, can_only: bool) -> None:
        self._ports, self._bus, self._target = ports, bus, target
        self._board = VirtualIoBoard()
        self._commands = b""
        self._frames: list[bytes] = []
        self._adapters = [
            SlcanPort(ports.selector, partial(self._take_frame, number), ports.wish())
            for number in range(len(bus.channels))
        ]
        self._io = Port(ports.selector, self._take_commands, ports.wish())
        ports.all += [*(adapter.port for adapter in self._adapters), self._io]
        self._powered, self._power_ons = False, 0
        self.hints: list[str] = []
        self._key = _Key(bus) if can_only else None
        if can_only:
            target.power(True)
            self._powered = True

    def tables(self) -> list[str]:
        can_tables = [*map(_can_table, self._bus.channels, self._adapters)]
        if self._key:
            return can_tables
        lamps = (f"{lamp} = {pin}" for pin, lamp in enumerate(self._target.lamps[:INPUTS]))
        relays = (f"{_text(name)} = {n}" for n, name in enumerate(self._bus.channels[:RELAYS]))
        return [
            *can_tables,
            f'[io]\nport = "{self._io.url}"',
            "\n".join(["[io.lamps]", *lamps]),
            "\n".join(["[io.relays]", *relays]),
        ]

    def run(self) -> NoReturn:
        due = time.perf_counter()
        while True:
            if not (self._powered or self._commands):
                self._ports.work(_IDLE_S)
                due = time.perf_counter()
            self._ports.work(due - time.perf_counter())
            behind = math.floor((time.perf_counter() - due) / _TICK_S)
            if behind > _MOST_BEHIND_TICKS:
                due = time.perf_counter()
            elif behind >= 0:
                # Frames that have piled up during a stall came over all the ticks that are owed.
                self._tick(math.ceil(len(self._frames) / (behind + 1)))
                self._ports.work(0.0)
                due += _TICK_S

    def _tick(self, frame_count: int) -> None:
        frames = np.frombuffer(bytearray().join(self._frames[:frame_count]), FRAME)
        del self._frames[:frame_count]
        ignition = self._key.is_on(frames) if self._key else self._obey_board()
        sent, lamps = self._target.step(frames, ignition)
        for row in sent.tolist():
            if not self._is_cut(row[1]):
                self._adapters[row[1]].deliver(line_of(row))
        self._board.set_inputs(lamps)
        self._io.write(self._board.feed(b""))

    def _obey_board(self) -> bool:
        """Returns the ignition."""
        board = self._board
        commands, self._commands = self._commands, b""
        self._io.write(board.feed(commands))
        if self._powered and (not board.power or board.power_ons != self._power_ons):
            self._target.power(False)
            self._powered = False
        if board.power and not self._powered:
            self._target.power(True)
        self._powered, self._power_ons = board.power, board.power_ons
        return board.ignition

    def _is_cut(self, channel: int) -> bool:
        return channel < RELAYS and self._board.opened(channel)

    def _take_frame(self, channel: int, line: bytes) -> None:
        if not self._is_cut(channel):
            self._frames.append(row_of(line, channel))

    def _take_commands(self, data: bytes) -> None:
        self._commands += data


class _BareBus:
    """For an ECU that is another program: each channel joins two adapters."""

    def __init__(self, ports: _Ports, bus: Bus) -> None:
        self._ports, self._channels = ports, bus.channels
        self._pairs = [self._pair() for _ in bus.channels]
        self.hints = [
            f"Connect the ECU's {name} to: slcan {theirs.port.url}"
            for name, (_, theirs) in zip(bus.channels, self._pairs, strict=True)
        ]

    def _pair(self) -> tuple[SlcanPort, SlcanPort]:
        ports = self._ports
        ours: SlcanPort = SlcanPort(ports.selector, lambda line: theirs.deliver(line), ports.wish())
        theirs = SlcanPort(ports.selector, ours.deliver, ports.wish())
        ports.all += [ours.port, theirs.port]
        return ours, theirs

    def tables(self) -> list[str]:
        return [
            f"{_can_table(name, ours)}\ndata_bitrate = 2000000\n# The ECU's port: {theirs.port.url}"
            for name, (ours, theirs) in zip(self._channels, self._pairs, strict=True)
        ]

    def run(self) -> NoReturn:
        while True:
            self._ports.work(_IDLE_S)


def serve(
    vehicle_name: str,
    rig_file: Path,
    target: ParsedTarget,
    overrides: Sequence[str],
    can_only: bool,
) -> None:
    """Runs until Ctrl-C."""
    ports = _Ports(_earlier(rig_file))
    vehicle = load_vehicle(vehicle_name)
    declared = load_declared(vehicle)
    if vehicle.car is not None:
        load_car(vehicle)
    if can_only and IGNITION not in read_bus(vehicle.map).inputs:
        raise InputError(f"--can-only: {vehicle.map} has no input {IGNITION}. Map it.")
    unit = load_unit(vehicle, declared, overrides)  # last, as it runs the vehicle's functions
    with ExitStack() as stack:
        stack.callback(ports.close)
        rig: _OwnEcu | _BareBus
        if unit.ecu or not target.capabilities.needs_build:
            stack.callback(close_target, ecu := target.open(unit))
            rig = _OwnEcu(ports, unit.bus, ecu, can_only)
        else:
            rig = _BareBus(ports, unit.bus)
        hurry()
        print(*rig.hints, sep="\n", end="\n" * bool(rig.hints), flush=True)
        _write(rig_file, "\n\n".join(["format = 1", *rig.tables()]) + "\n")
        print(f"Ready: test with --target {rig_file}. Ctrl-C ends this.", flush=True)
        with suppress(KeyboardInterrupt):
            rig.run()


def _earlier(path: Path) -> str:
    """The file's text, unless it is a user's own."""
    if path.suffix.lower() != RIG_SUFFIX:
        raise InputError(f"--rig-file {path}: --target knows a rig file by its ending. Add .toml.")
    try:
        text = path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give another --rig-file.") from None
    if text and not text.startswith(_HEADING):
        raise InputError(f"{path} was not written by ecuproof serve. Give another --rig-file.")
    if _DIGEST in text and text != _with_heading(text.split("\n", 2)[-1]):
        raise _edited(path)
    return text


def _with_heading(body: str) -> str:
    return f"{_HEADING}{_DIGEST}{hashlib.sha256(body.encode()).hexdigest()[:16]}\n{body}"


def _edited(path: Path) -> InputError:
    return InputError(
        f"{path} has changed since ecuproof serve wrote it. Give another --rig-file, or delete it."
    )


def _write(path: Path, body: str) -> None:
    """Whoever waits for the file never sees a part of it."""
    earlier = _earlier(path)
    # Without a digest, a file is known to be unedited only if nothing but its ports would change.
    same = _PORT.sub("", earlier) == _PORT.sub("", f"{_HEADING}\n{body}")
    if earlier and _DIGEST not in earlier and not same:
        raise _edited(path)
    try:
        replace_files({path.resolve(): _with_heading(body)})
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give another --rig-file.") from None


def _can_table(name: str, adapter: SlcanPort) -> str:
    return (
        f'[can.{_text(name)}]\ninterface = "slcan"\nchannel = "{adapter.port.url}"\n'
        "bitrate = 500000"
    )


def _text(key: str) -> str:
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)
