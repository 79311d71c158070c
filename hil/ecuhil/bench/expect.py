"""`bench.expect`: lets time pass until a pure judge of the waveform can give its verdict."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Self

from ecugen.errors import InputError
from ecugen.function import TICK_MS
from ecuhil.analysis import lamps
from ecuhil.bench.durations import checked_seconds
from ecuhil.bench.session import Session
from ecuhil.bench.stimulus import FirstStimulus
from ecuhil.core.judgement import Judgement

HOLD_S = 5.0
_TICK_S = TICK_MS / 1000
_LOOK_S = 0.02


@dataclass(frozen=True)
class OutputTimeouts:
    """An output whose message stayed away or came corrupt is never taken for "off"."""

    session: Session
    lamp_pins: Collection[str]  # a lamp's name stands for its pin, which needs no frame

    def lost(self, channels: Iterable[str], since: float) -> list[str]:
        unheard = self.session.unheard(since)
        on_can = (name for name in channels if name not in self.lamp_pins)
        return [c for c in on_can if c.partition("[")[0].removesuffix("_on_can") in unheard]


def unheard_reason(lost: Iterable[str]) -> str:
    return f"{', '.join(lost)} cannot be judged: the ECU's message stayed away or came corrupt."


def lit_reason(lamp: str) -> str:
    return f"{lamp} was lit before the stimulus. {lamps.LIT_BEFOREHAND}"


class Expectation:
    """Each check counts from the moment that it is called. `within` and `hold` are in seconds."""

    def __init__(
        self,
        signal: str,
        session: Session,
        *,
        bulb_check: float,
        timeout: float,
        cite: Callable[[str | None], str],
        judge: Callable[..., Judgement],
        timeouts: OutputTimeouts,
        stimulus: FirstStimulus,
    ) -> None:
        session.waveform(signal)  # refuses an unknown name
        self.signal = signal
        self.used = False
        self._session = session
        self._bulb_check = bulb_check
        self._timeout = timeout
        self._cite = cite
        self._judge = judge
        self._timeouts = timeouts
        self._stimulus = stimulus

    def after_bulb_check(self) -> Self:
        """Waits until the lamp's bulb check is over, so that the next check counts from there."""
        while (left := round((watch := self._watch("")).counts_from - watch.since, 6)) > 0:
            self._session.run(min(left, _LOOK_S))
        return self

    def lit_beforehand(self) -> bool:
        """Whether it is lit now, beyond its bulb check, and was so before the first stimulus."""
        watch, struck = self._watch(""), self._stimulus.time
        return bool(self._bulb_check) and watch.lit_since(watch.since if struck is None else struck)

    def on(self, *, within: float, hold: float = 0.0, clause: str | None = None) -> Judgement:
        """It comes on, however briefly."""
        return self._check(lamps.on, clause, within=within, hold=hold)

    def steady(
        self, *, within: float, hold: float = HOLD_S, clause: str | None = None
    ) -> Judgement:
        """It comes on, and stays on without a gap."""
        return self._check(lamps.steady, clause, within=within, hold=hold)

    def off(
        self,
        *,
        after: float | None = None,
        within: float | None = None,
        hold: float = HOLD_S,
        clause: str | None = None,
    ) -> Judgement:
        """It is off throughout `hold`: from now, from `after` on, or once it has gone off."""
        if within is None:
            return self._check(lamps.off, clause, after=after or 0.0, hold=hold)
        if after is not None:
            raise InputError("off() takes after= or within=, not both. Remove one.")
        return self._check(lamps.goes_off, clause, within=within, hold=hold)

    def bulb_check(self, *, hold: float = HOLD_S, clause: str | None = None) -> Judgement:
        """It lit at the last ignition on, went out by the declared time, and stayed out."""
        if not self._bulb_check:
            raise InputError(f"{self.signal} is no lamp, so it has no bulb check. Name a lamp.")
        return self._check(lamps.bulb_check, clause, hold=hold)

    def flashing(
        self, *, within: float, hold: float = HOLD_S, clause: str | None = None
    ) -> Judgement:
        """It starts to flash, and goes on flashing."""
        return self._check(lamps.flashing, clause, within=within, hold=hold)

    def flashes_then_steady(
        self, *, within: float, flash_for: float, hold: float = HOLD_S, clause: str | None = None
    ) -> Judgement:
        """It flashes for at most `flash_for`, then stays on."""
        judge = lamps.flashes_then_steady
        return self._check(judge, clause, within=within, flash_for=flash_for, hold=hold)

    def _watch(self, clause: str, since: float | None = None) -> lamps.Watch:
        session = self._session
        since = session.time if since is None else since
        waveforms = session.waveform(self.signal), session.waveform("ignition")
        return lamps.Watch(self.signal, *waveforms, self._bulb_check, since, clause)

    def _check(
        self, judge: Callable[..., lamps.Finding], clause: str | None, **limits: float
    ) -> Judgement:
        self.used = True
        limits = {name: checked_seconds(name, seconds) for name, seconds in limits.items()}
        session = self._session
        since, clause = session.time, self._cite(clause)
        awaited = judge in (lamps.on, lamps.steady) and limits["within"] > 0
        if awaited and self._stimulus.time is not None and self.lit_beforehand():
            return self._judge(Judgement, invalid=[lit_reason(self.signal)])
        while True:
            watch = self._watch(clause, since)
            missing = round(judge(watch, **limits).until - session.time, 6)
            if missing <= 0:
                break
            # Steps of `hold` lose nothing, as each state must be watched that long. With no hold,
            # steps of 1 % of the time waited keep a wait of an hour cheap.
            step = max(limits["hold"], (session.time - since) / 100, _TICK_S)
            session.run(min(missing, step))
        if judge in (lamps.off, lamps.goes_off) and not self._bulb_check:
            # Just after ignition on, an ECU that will never speak cannot yet be told from "off".
            session.run(max(0.0, watch.ignition_on + self._timeout + 2 * _TICK_S - session.time))
        judged_from = watch.ignition_on if judge is lamps.bulb_check else since
        if lost := self._timeouts.lost([self.signal], judged_from):
            return self._judge(Judgement, invalid=[unheard_reason(lost)])
        return self._judge(judge, watch, **limits)
