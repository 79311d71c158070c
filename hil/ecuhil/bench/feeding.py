"""`bench.feed`: hands a test's feeds to the plant, and shows them in the test's result."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from enum import Enum
from typing import Any

from ecugen.errors import InputError
from ecuhil.analysis.curves import curve
from ecuhil.bench.session import Session
from ecuhil.core.ecu import TargetError
from ecuhil.core.judgement import Plot
from ecuhil.core.results import Outcome
from ecuhil.plant.commands.feeds import TIME, History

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
    def __init__(self, session: Session) -> None:
        self._session = session
        self._sources: dict[str, list[str]] = {}  # of each input, in words
        self._offers: dict[
            str, ExitStack
        ] = {}  # each keeps an input's function shared with the plant
        self._callers: list[int] = []  # the threads that are in a function of the test

    def feed(self, signal: str, source: Any, channels: list[str], unit: str | None) -> None:
        feeds = self._session.feeds
        with ExitStack() as offer:
            if callable(source):
                function = offer.enter_context(self._session.share(self._guarded(signal, source)))
                feeds.call(signal, function, channels, unit)
                words = f"a function of {', '.join(channels)}"
            elif channels:
                if unit is not None:
                    raise InputError(f"{signal}: a channel brings its own unit. Leave out unit=.")
                feeds.follow(signal, channels)
                words = ", ".join(channels)
            else:
                feeds.hold(signal, value := _plain(signal, source), unit)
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
        """Adds a plot of each fed input. The session must still be open."""
        histories: dict[str, dict[str, History]] = {}
        with suppress(TargetError):  # the session reports its own fault as it closes
            histories = self._session.feeds.histories()
        for signal, channels in histories.items():
            curves = [curve(name, each.times, each.values) for name, each in channels.items()]
            unit = next(iter(channels.values())).unit
            title = f"{signal}, fed from {'; '.join(self._sources[signal][:_MOST_NAMED])}"
            title += "; ..." * (len(self._sources[signal]) > _MOST_NAMED)
            outcome.judgement.plots.append(Plot(title, "Time (s)", unit, curves))

    def close(self) -> None:
        """Withdraws the functions. The session must be closed, or the plant may still call them."""
        for offer in self._offers.values():
            offer.close()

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
    """Converts to built-in types, which can be sent to a plant in another process."""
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
