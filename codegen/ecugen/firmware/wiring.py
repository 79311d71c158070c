"""Gives each of an ECU's lamps a pin of the board, and each of its channels a controller."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

from ecugen.can.bus import Binding, Message
from ecugen.errors import InputError
from ecugen.firmware.board import Board, CanPort
from ecugen.firmware.chips import Pin
from ecugen.firmware.filters import Filter, fit_filters
from ecugen.generate import Ecu

C_ALONE = "`ecuproof build --board none` gives the C alone."
PIL_BAUD = 500_000  # every internal oscillator and built-in bus clock divides into it exactly
_SERIAL_PINS = ("PA2", "PA3")


@dataclass(frozen=True)
class Wiring:
    lamps: dict[str, Pin]  # in the order of the lamp word's bits
    ports: dict[int, CanPort]  # by channel
    filters: dict[int, list[Filter]]  # by channel


def wire(ecu: Ecu, board: Board) -> Wiring:
    inputs, outputs = _messages(ecu.bus.inputs, ecu.inputs), _messages(ecu.bus.outputs, ecu.outputs)
    received = {(message.channel, message.frame_id, message.extended) for message in inputs}
    if tester := ecu.bus.diagnostics:
        received.add((tester.channel, tester.request_id, tester.extended))
    channels = sorted({on for on, _, _ in received} | {m.channel for m in outputs}) or [0]
    if len(channels) > len(board.can):
        names = ", ".join(ecu.bus.channels[channel] for channel in channels)
        raise InputError(
            f"{board.path}: can: the ECU uses {len(channels)} channels ({names}), and the board "
            f"has {len(board.can)}. Choose a board with more, or map the inputs and all outputs "
            f"onto fewer channels. {C_ALONE}"
        )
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
    lamps = _lamp_pins(ecu.lamps, board)
    for user, pin in {"ignition": board.ignition, **lamps}.items():
        if str(pin) in _SERIAL_PINS:
            raise InputError(
                f"{board.path}: {user} is on {pin}, which the pil build needs for its serial "
                "port. Choose another pin."
            )
    return Wiring(lamps, ports={}, filters={})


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
