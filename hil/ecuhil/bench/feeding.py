"""`bench.feed`: hands a test's feeds to the plant, and shows them in the test's result."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from enum import Enum
from typing import TYPE_CHECKING, Any

from ecugen.errors import InputError
from ecuhil.analysis.curves import curve
from ecuhil.core.ecu import TargetError
from ecuhil.core.judgement import Plot
from ecuhil.core.results import Outcome
from ecuhil.plant.commands.feeds import TIME, History
from ecuhil.plant.commands.remote_function import offered
from ecuhil.plant.simulation import Simulation

if TYPE_CHECKING:
    from ecuhil.targets.rig.session import Session

_FEEDS = ("simulation", "feeds")  # in a rig's pacer
_MOST_NAMED = 3  # of an input's sources, in the title of its plot


def channels_of(source: Any, channels: Sequence[str]) -> list[str]:
    """Those that a feed reads."""
    if callable(source):
        return list(channels or [TIME])
    if channels:
        raise InputError("Only a function takes channels. For an array, give one list of them.")
    names = source if isinstance(source, list | tuple) else [source]
    return list(names) if all(type(name) is str for name in names) else []


class Feeding:
    """On a rig, `patience_s` is how long the plant goes without a function's answer."""

    def __init__(self, simulation: Simulation, session: "Session | None", patience_s: float):
        self._simulation, self._session, self._patience_s = simulation, session, patience_s
        self._sources: dict[str, list[str]] = {}  # of each input, in words
        self._offers: dict[str, ExitStack] = {}  # on a rig, each input's function
        self._callers: list[int] = []  # the threads that are in a function of the test

    def feed(self, signal: str, source: Any, channels: list[str], unit: str | None) -> None:
        with ExitStack() as offer:
            if callable(source):
                function: Any = self._guarded(signal, source)
                if self._session:
                    function = offer.enter_context(offered(function, self._patience_s))
                self._order("call", signal, function, channels, unit)
                words = f"a function of {', '.join(channels)}"
            elif channels:
                if unit is not None:
                    raise InputError(f"{signal}: a channel brings its own unit. Leave out unit=.")
                self._order("follow", signal, channels)
                words = ", ".join(channels)
            else:
                self._order("hold", signal, value := _plain(signal, source), unit)
                words = f"{value} {unit or ''}".strip()
            self._offers.get(signal, ExitStack()).close()
            self._offers[signal] = offer.pop_all()
        if words not in (used := self._sources.setdefault(signal, [])):
            used.append(words)

    def refuse_inside_function(self) -> None:
        if threading.get_ident() in self._callers:
            raise InputError(
                "A feed's function cannot use the bench. Name the channels that it takes, as in "
                f'bench.feed(signal, function, "{TIME}", "speed").'
            )

    def report(self, outcome: Outcome) -> None:
        """While the plant still runs."""
        histories: dict[str, dict[str, History]] = {}
        if not self._session:
            histories = self._simulation.feeds.histories()
        else:
            with suppress(TargetError):  # the rig reports its own fault
                histories = self._session.call((*_FEEDS, "histories"))
        for signal, channels in histories.items():
            curves = [curve(name, each.times, each.values) for name, each in channels.items()]
            unit = next(iter(channels.values())).unit
            title = f"{signal}, fed from {'; '.join(self._sources[signal][:_MOST_NAMED])}"
            title += "; ..." * (len(self._sources[signal]) > _MOST_NAMED)
            outcome.judgement.plots.append(Plot(title, "Time (s)", unit, curves))

    def close(self) -> None:
        """Once the plant has stopped."""
        for offer in self._offers.values():
            offer.close()

    def _order(self, name: str, *args: object) -> None:
        if self._session:
            self._session.order((*_FEEDS, name), *args)
        else:
            getattr(self._simulation.feeds, name)(*args)

    def _guarded(self, signal: str, function: Callable[..., object]) -> Callable[..., object]:
        def call(*arguments: float) -> object:
            self._callers.append(thread := threading.get_ident())
            try:
                value = function(*arguments)
            finally:
                self._callers.remove(thread)
            return value if type(value) is float else _plain(signal, value)

        return call


def _plain(signal: str, value: Any) -> Any:
    """In Python's own types, which a rig's process can take too."""
    if isinstance(value, Enum):
        return value.name
    if hasattr(value, "tolist"):  # numpy's
        return value.tolist()
    if isinstance(value, list | tuple):
        return [each if type(each) is float else _plain(signal, each) for each in value]
    if not isinstance(value, int | float | str):
        raise InputError(
            f"{signal} cannot be {value!r}. Give a number, a flag, a name or a list of them."
        )
    return value
