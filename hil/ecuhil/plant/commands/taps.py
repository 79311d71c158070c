"""Channels that drive something: a fed input, or the accelerator."""

from typing import NamedTuple

from ecugen.errors import InputError
from ecugen.files.units import conversion
from ecuhil.plant.delivery import Delivery
from ecuhil.plant.records import cell_of
from ecuhil.plant.wiring import Wiring
from ecuhil.plant.world import World


class Tap(NamedTuple):
    """A value is the cell, times the gain, plus the offset."""

    cell: int
    gain: float
    offset: float


def converted(what: str, source: str, target: str) -> tuple[float, float]:
    """The gain and offset from one unit to another."""
    try:
        gain, offset = conversion(source, target)
    except ValueError as error:
        why = error if source and target else f"only one has a unit, '{source or target}'"
        raise InputError(f"{what}: {why}. Correct the units, or convert in a function.") from None
    return float(gain), float(offset)


class Taps:
    """An output of the ECU that was not heard counts as 0, which spoils whatever it drives."""

    def __init__(self, world: World, wiring: Wiring, delivery: Delivery) -> None:
        self._world, self._wiring, self._delivery = world, wiring, delivery
        self._outputs: dict[str, tuple[list[str], int]] = {}  # by what they drive, with the tick

    def find(self, channel: str, unit: str | None = None, driven: str = "") -> Tap:
        """In `unit`, or else in the channel's own."""
        probe = self._wiring.probe(channel)
        wanted = probe.unit if unit is None else unit
        gain, offset = converted(f"{driven} cannot follow {channel}", probe.unit, wanted)
        return Tap(cell_of(self._world, probe.path), probe.gain * gain, offset)

    def rely(self, driven: str, channels: list[str]) -> None:
        """From now on `driven` depends on these channels, and on no others."""
        self._outputs.pop(driven, None)
        if outputs := [name for name in channels if name in self._wiring.heard]:
            self._outputs[driven] = outputs, self._world.tick

    def check(self) -> None:
        for outputs, since in self._outputs.values():
            for name in outputs:
                tick = self._world.receiver.outputs[self._wiring.heard[name]].unheard_tick
                if tick >= since:
                    why = "the message that carries it stayed away or came corrupt."
                    self._delivery.note(name, f"the effect of its {name}", why, tick)
