"""Time, counted in whole milliseconds so that it never drifts."""

from dataclasses import dataclass
from typing import Annotated

from ecugen.compiler.language import Range

LONGEST_MS = 86_400_000


@dataclass
class Timer:
    elapsed_ms: Annotated[int, Range(0, LONGEST_MS, unit="ms")] = 0

    def reset(self) -> None:
        self.elapsed_ms = 0

    def advance(self, period_ms: int) -> None:
        """It stops after a day."""
        self.elapsed_ms = min(self.elapsed_ms + period_ms, LONGEST_MS)

    def held(self, condition: bool, duration_ms: int, period_ms: int) -> bool:
        """Call once a period. Whether the condition has lasted that long without a break."""
        if condition:
            self.advance(period_ms)
        else:
            self.reset()
        return condition and self.elapsed_ms >= duration_ms
