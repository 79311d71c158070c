"""An output whose message stayed away or came corrupt is never taken for "off"."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from ecuhil.bench.session import Session


@dataclass(frozen=True)
class OutputTimeouts:
    session: Session
    lamp_pins: Collection[str]  # a lamp's name stands for its pin, which needs no frame

    def lost(self, channels: Iterable[str], since: float) -> list[str]:
        unheard = self.session.unheard(since)
        on_can = (name for name in channels if name not in self.lamp_pins)
        return [c for c in on_can if c.partition("[")[0].removesuffix("_on_can") in unheard]


def unheard_reason(lost: Iterable[str]) -> str:
    return f"{', '.join(lost)} cannot be judged: the ECU's message stayed away or came corrupt."
