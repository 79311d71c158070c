"""The time of a test's first stimulus. A lamp that is already lit then is no reaction to it."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

T = TypeVar("T")

_NO_STIMULUS = ("why_not", "span", "repair", "clear", "rated_kmh", "sensor_errors")


class FirstStimulus:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self.time: float | None = None

    def note(self) -> None:
        if self.time is None:
            self.time = self._clock()

    def through(self, part: T) -> T:
        """A proxy for a part of the bench, such as its faults. Calling it counts as a stimulus."""
        return cast(T, _StimulusProxy(part, self.note))


class _StimulusProxy:
    def __init__(self, part: object, note: Callable[[], None]) -> None:
        self.__wrapped__, self._note = part, note

    def __getattr__(self, name: str) -> Any:
        member = getattr(self.__wrapped__, name)
        if name in _NO_STIMULUS or not callable(member):
            return member

        @wraps(member)
        def order(*args: Any, **kwargs: Any) -> Any:
            self._note()
            return member(*args, **kwargs)

        return order
