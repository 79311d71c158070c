"""Gives each of an ECU's lamps a pin of the board, and each of its channels a controller."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from ecugen.can.bus import Binding, Message
from ecugen.can.mapping.signal_map import REFERENCE_CHANNEL
from ecugen.chips.board import Board, CanPort
from ecugen.chips.chips import Pin
from ecugen.chips.filters import Filter, fit_filters
from ecugen.compiler.parse.functions import Parser
from ecugen.ecu.c_names import check_against, is_users
from ecugen.ecu.generate import Ecu
from ecugen.errors import InputError
from ecugen.files.resources import FIRMWARE

C_ALONE = "`ecuproof build --board none` gives the C alone."
PIL_BAUD = 500_000  # every internal oscillator and built-in bus clock divides into it exactly
_SERIAL_PINS = ("PA2", "PA3")


@dataclass(frozen=True)
class Wiring:
    lamps: dict[str, Pin]  # in the order of the lamp word's bits
    ports: dict[int, CanPort]  # by channel
    filters: dict[int, list[Filter]]  # by channel


def wire(ecu: Ecu, board: Board) -> Wiring:
    _check_names(ecu)
    inputs, outputs = _messages(ecu.bus.inputs, ecu.inputs), _messages(ecu.bus.outputs, ecu.outputs)
    received = {(message.channel, message.frame_id, message.extended) for message in inputs}
    if tester := ecu.bus.diagnostics:
        received.add((tester.channel, tester.request_id, tester.extended))
    channels = sorted({on for on, _, _ in received} | {m.channel for m in outputs}) or [0]
    if len(channels) > len(board.can):
        raise InputError(_too_many_channels(ecu, board, channels))
    for index, (channel, port) in enumerate(zip(channels, board.can, strict=False)):
        # The emulator waits for the wire, so no test would show this.
        needed = _least_bit_rate(m for m in inputs | outputs if m.channel == channel)
        if needed > port.bit_rate:
            raise InputError(
                f"{board.path}: can.{index}.bit_rate: {port.bit_rate:_} is too slow. The ECU's own "
                f"messages on {ecu.bus.channels[channel]} take at least {needed:_} bit/s. "
                "Give the rate of the real bus."
            )
    return Wiring(
        lamps=_lamp_pins(ecu.lamps, board),
        ports=dict(zip(channels, board.can, strict=False)),
        filters={
            channel: fit_filters((id_, extended) for on, id_, extended in received if on == channel)
            for channel in channels
        },
    )


def wire_for_pil(ecu: Ecu, board: Board) -> Wiring:
    """All channels go over the serial port, so the board's controllers set no limit."""
    _check_names(ecu)
    lamps = _lamp_pins(ecu.lamps, board)
    for user, pin in {"ignition": board.ignition, **lamps}.items():
        if str(pin) in _SERIAL_PINS:
            raise InputError(
                f"{board.path}: {user} is on {pin}, which the pil build needs for its serial "
                "port. Choose another pin."
            )
    return Wiring(lamps, ports={}, filters={})


def _check_names(ecu: Ecu) -> None:
    steps = [Parser().function(step) for step in ecu.entries if is_users(step)]
    paths = [*FIRMWARE.rglob("*.[ch]"), *Path(__file__).parent.rglob("board.h.j2")]
    # They have a folder of their own, so only the names within them can clash.
    code = "\n".join(path.read_text(encoding="utf-8") for path in paths)
    check_against(steps, {"": code}, "the firmware")


def _too_many_channels(ecu: Ecu, board: Board, channels: list[int]) -> str:
    """It names what is on the channels that are easiest to clear."""
    bus = ecu.bus
    inputs_on = {channel: _on(channel, bus.inputs, ecu.inputs) for channel in channels}
    outputs_on = {channel: _on(channel, bus.outputs, ecu.outputs) for channel in channels}

    def effort(channel: int) -> tuple[bool, int]:
        signals = inputs_on[channel] + outputs_on[channel]
        return bus.channels[channel] != REFERENCE_CHANNEL, len(signals)

    names = ", ".join(bus.channels[channel] for channel in channels)
    lines = [
        f"{board.path}: can: the ECU uses {len(channels)} channels ({names}), and the board has "
        f"{len(board.can)}."
    ]
    for channel in sorted(channels, key=effort)[: len(channels) - len(board.can)]:
        name = bus.channels[channel]
        if inputs := ", ".join(inputs_on[channel]):
            lines.append(f"'{name}' brings the inputs {inputs}. Map each elsewhere, or remove it.")
        if outputs := ", ".join(outputs_on[channel]):
            which = "that the map leaves out: " if name == REFERENCE_CHANNEL else ""
            lines.append(
                f"'{name}' carries the outputs {which}{outputs}. In the map's [outputs], put each "
                f'on another channel, or drop it, as in {outputs_on[channel][0]} = "none".'
            )
        if bus.diagnostics and bus.diagnostics.channel == channel:
            lines.append(f"'{name}' has the diagnostics. Give [diagnostics] another channel.")
    return "\n".join([*lines, f"Or choose a board with more. {C_ALONE}"])


def _on(channel: int, signals: Mapping[str, tuple[Binding, ...]], used: Iterable[str]) -> list[str]:
    return [name for name in used if any(m.channel == channel for m in _messages(signals, [name]))]


def _messages(signals: Mapping[str, tuple[Binding, ...]], used: Iterable[str]) -> set[Message]:
    return {term.message for name in used for binding in signals[name] for term in binding.terms}


def _least_bit_rate(messages: Iterable[Message]) -> int:
    """Of the cyclic ones, with their framing and without stuff bits."""
    return sum(
        ((67 if message.extended else 47) + 8 * message.length) * 1000 // message.cycle_ms
        for message in messages
        if message.cycle_ms
    )


def _lamp_pins(lamps: tuple[str, ...], board: Board) -> dict[str, Pin]:
    unnamed = [lamp for lamp in lamps if lamp not in board.lamps]
    unused = {name.lower(): name for name in board.lamps if name not in lamps}
    for lamp in unnamed:
        # A misspelt lamp would otherwise move to a spare pin unnoticed.
        near = get_close_matches(lamp, unused, n=1, cutoff=0.9)
        if near := near or [name for name in unused if lamp == f"{name}_lamp"]:
            raise InputError(
                f"{board.path}: lamps.{unused[near[0]]}: the ECU has no such lamp. "
                f"Did you mean '{lamp}'? If not, give that one a pin of its own."
            )
    if len(unnamed) > len(board.spare_lamps):
        idle = f" The ECU has no {', '.join(unused.values())}." if unused else ""
        raise InputError(
            f"{board.path}: lamps: there is no pin for "
            f"{', '.join(unnamed[len(board.spare_lamps) :])}.{idle} In a copy of the board file, "
            f"name each in [lamps] with a free pin, or add to spare_lamps. {C_ALONE}"
        )
    pins = {**board.lamps, **dict(zip(unnamed, board.spare_lamps, strict=False))}
    return {lamp: pins[lamp] for lamp in lamps}
