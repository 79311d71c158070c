"""Drives a journey in which one thing after another goes wrong, and keeps its log.

A monitor that is quick, and puts its lamp out by itself, is soon done. Any other is given all the
time, the reset and the learning that Annex 3 gives it.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Literal

from ecuhil.analysis import lamps
from ecuhil.bench.bench import Bench
from ecuhil.packs.r141 import drives, malfunctions, procedures, readings
from ecuhil.packs.r141.editions import WarningTest
from ecuhil.packs.r141.judges import journey as judges
from ecuhil.packs.r141.judges.journey import Episode, Reset
from ecuhil.packs.r141.judges.warning import LAMP
from ecuhil.packs.r141.ranges.air import Air

_SLICE_S, _LONGEST_SLICE_S = 10.0, 120.0
_SPARE_S = 5.0  # the judge sees driving time only by the second
_NEAR_KMH, _REACHED_WITHIN_S = 1.0, 120.0
_CRAWL_KMH = 6.0
_SOON_OUT_S = 200.0  # three telegrams
_ALL_HEARD_S = 130.0  # two telegrams, since one may be lost
_FIRST_STRETCH_S = 100.0  # a sensor is not missed before its next telegram is overdue


class Discontinued(Exception):
    """A lamp did not do as it should. The judge says what."""


@dataclass(frozen=True)
class Way:
    """How the car is driven until the signal comes."""

    kmh: float
    pause: str = "none"  # or "stop" or "key", after each stretch
    stretch_s: float = math.inf

    def __str__(self) -> str:
        parts = {"stop": "stretches", "key": "trips"}.get(self.pause)
        return f"at {self.kmh:.0f} km/h" + (f" in {parts} of {self.stretch_s:.0f} s" * bool(parts))


@contextmanager
def travelling(bench: Bench, clause: str, ambient_c: float, load: float) -> Iterator["Journey"]:
    """From cold tyres at P_rec and a reset. The journey is judged when the block ends."""
    procedures.declaration(bench)
    bench.conditions.update(load=load)
    procedures.clear_leftovers(bench)
    procedures.park(bench)
    bench.set_laden(load)
    journey = Journey(bench, ambient_c, load)
    with procedures.recorded(bench, "journey") as run, suppress(Discontinued):
        journey.start_afresh()
        yield journey
    log = journey.episodes, journey.resets
    bench.judge(judges.journey, journey.edition, run.trace, *log, bench.declared, clause)


class Journey:
    def __init__(self, bench: Bench, ambient_c: float, load: float) -> None:
        self.bench, self.air, self.load = bench, Air(bench, ambient_c), load
        self.edition, self.tpms = procedures.declared_edition(bench), procedures.declaration(bench)
        self.episodes: list[Episode] = []
        self.resets: list[Reset] = []
        self._learned_s = 0.0  # driven since the last reset
        self._has_learned = False
        self._is_fault = False
        self._latches = {False: False, True: False}  # by `_is_fault`

    @property
    def _lamp(self) -> str:
        return self.tpms.fault_lamp if self._is_fault else LAMP

    def start_afresh(self) -> None:
        """2.1 to 2.3, with everything in order."""
        procedures.park(self.bench)
        self.bench.tyres.repair()
        self.bench.faults.repair()
        self.air.inflate_cold()
        procedures.start(self.bench)
        self.reset()

    def reset(self) -> None:
        pressed = self.bench.time
        procedures.reset(self.bench)
        self.may_learn_anew(pressed)

    def may_learn_anew(self, since: float | None = None) -> None:
        now = self.bench.time
        self.resets.append(Reset(now if since is None else since, now))
        self._learned_s, self._has_learned = 0.0, False

    def learn(self) -> None:
        """2.4, unless it has been done since the last reset."""
        if not self._has_learned:
            drives.learn(self.bench)
            self.air.measure()
            self._learned_s, self._has_learned = self.edition.learning_s, True

    def pair(self, kmh: float) -> None:
        self.drive(kmh, readings.PAIRING_S - self._learned_s)

    def reach(self, kmh: float) -> None:
        """Or as near as the engine gets in a while."""
        bench, started = self.bench, self.bench.time
        bench.driver.hold_speed(kmh)
        bench.wait(_REACHED_WITHIN_S, ("speed", ">", kmh - _NEAR_KMH))
        bench.wait(_REACHED_WITHIN_S, ("speed", "<", kmh + _NEAR_KMH))
        bench.wait(max(started + lamps.SETTLED_S - bench.time, 0))

    def drive(
        self, kmh: float, seconds: float, until: tuple[str, Literal["<", ">"], float] | None = None
    ) -> bool:
        """For so much driving time, of the kind that counts. Whether `until` came first."""
        bench, end = self.bench, self._learned_s + seconds
        give_up = bench.time + seconds + 2 * _REACHED_WITHIN_S
        bench.driver.hold_speed(kmh)
        counts = self._counts()
        while self._learned_s < end:
            if bench.time > give_up:
                bench.invalid(f"The car does not hold {kmh:.0f} km/h.")
            counted, started, slice_s = counts, bench.time, _SLICE_S
            if not self.air.is_held_down and abs(bench.value("speed") - kmh) < _NEAR_KMH:
                slice_s = min(math.ceil(end - self._learned_s), _LONGEST_SLICE_S)
            came = bench.wait(slice_s if counted else 1.0, until)
            counts = self._counts()
            self._learned_s += (bench.time - started) * (counted and counts)
            self.air.bleed()
            if came:
                return True
        return False

    def _counts(self) -> bool:
        is_fast = self.bench.value("speed") >= self.edition.lowest_kmh - readings.COUNTS_BELOW_KMH
        return is_fast and self.bench.value("pedal_force") < readings.BRAKING_N

    def require_dark(self) -> None:
        if procedures.lit_lamp(self.bench):
            self.bench.wait(procedures.NEXT_SAMPLE_S)
            raise Discontinued

    def begin(self, what: str, test: WarningTest, wheels: Sequence[str] = ()) -> None:
        """An episode that is still open ends here."""
        now, self._is_fault = self.bench.time, test == self.edition.malfunction
        if self.episodes and self.episodes[-1].over == math.inf:
            self._close()
        masked = self._is_fault and self._lamp == LAMP and self.air.is_low
        self.episodes.append(Episode(what, test.name, [*wheels], now, now, now, now, None, masked))

    def is_due(self) -> None:
        self.episodes[-1] = replace(self.episodes[-1], due=self.bench.time)

    def detect(self, test: WarningTest, way: Way) -> None:
        """Drives until the signal has come and is steady."""
        bench, masked = self.bench, self.episodes[-1].masked
        learning_s = readings.PAIRING_S if self._is_fault else self.edition.learning_s
        end = max(self._learned_s, learning_s) + test.within_s + _SPARE_S
        stretch_s = max(way.stretch_s, _FIRST_STRETCH_S)
        if masked:
            self.drive(way.kmh, end - self._learned_s, (LAMP, "<", 0.5))
            self._settle()
            self.restart()
            return
        lit = False
        while not lit and (left_s := end - self._learned_s) > 0:
            lit = self.drive(way.kmh, min(left_s, stretch_s), (self._lamp, ">", 0.5))
            if not lit and way.pause != "none" and end > self._learned_s:
                bench.driver.stop()
                lit = procedures.lights_within(bench, self._lamp, _SLICE_S)
                if not lit and way.pause == "key":
                    procedures.park(bench)
                    procedures.start(bench)
            stretch_s = way.stretch_s
        self._go_on_if(lit and self._settle())

    def _settle(self) -> bool:
        """Waits for the lamp to stop flashing. Whether it is lit then."""
        bench, lamp = self.bench, self._lamp
        end = bench.time + self.tpms.malfunction_flash_s + 2 * lamps.SETTLED_S
        while bench.wait(procedures.NEXT_SAMPLE_S, (lamp, "<", 0.5)):
            if bench.time > end or not procedures.lights_within(bench, lamp, lamps.SETTLED_S):
                return False
        return True

    def _go_on_if(self, holds: bool) -> None:
        if not holds:
            self.bench.wait(self.tpms.malfunction_flash_s + readings.STAYS_ON_S)
        now = self.bench.time
        self.episodes[-1] = replace(self.episodes[-1], ended=now, over=math.inf)
        if not holds:
            self._close()
            raise Discontinued

    def _close(self) -> None:
        """Lamps may stay lit up to now."""
        self.episodes[-1] = replace(self.episodes[-1], over=self.bench.time)

    def restart(self, off_s: float = 0.0) -> None:
        """2.7 or 3.5: the signal returns at a standstill."""
        procedures.park(self.bench, off_s)
        procedures.start(self.bench)
        lit = procedures.lights_within(self.bench, self._lamp, readings.RETURNS_WITHIN_S)
        if lit and self._is_fault and self._lamp == LAMP:  # its flashing is the signal
            lit = self.bench.wait(readings.RETURNS_WITHIN_S + lamps.SETTLED_S, (LAMP, "<", 0.5))
            lit = lit and procedures.lights_within(self.bench, LAMP, lamps.SETTLED_S)
        self._go_on_if(lit and self._settle())

    def drive_on(self, seconds: float, speeds: Sequence[float]) -> None:
        """With the signal on, at each of these speeds in turn."""
        for kmh in speeds:
            self._go_on_if(not self.drive(kmh, seconds / len(speeds), (self._lamp, "<", 0.5)))

    def linger(self, seconds: float) -> None:
        """With the signal on, in a jam: first at walking pace, then standing."""
        for kmh in (_CRAWL_KMH, 0.0):
            self.bench.driver.hold_speed(kmh)
            self._go_on_if(not self.bench.wait(seconds / 2, (self._lamp, "<", 0.5)))

    def mend(self, kmh: float) -> None:
        """Undoes what is wrong with no reset and no key, and takes those only if it needs them."""
        bench, is_fault = self.bench, self._is_fault
        if not self._latches[is_fault]:
            if self.air.is_low:
                bench.driver.stop()
                self.air.top_up()
                if not self.tpms.reset_hold_s:
                    self.reset()
            bench.tyres.repair()
            bench.faults.repair()
            # Until each mended sensor has been heard, one may still be missed and light the lamp.
            if self._goes_out(kmh, _SOON_OUT_S, _ALL_HEARD_S if is_fault else lamps.SETTLED_S):
                return
        self._latches[is_fault] = True
        self.restore(kmh)

    def restore(self, kmh: float) -> None:
        """2.8 or 3.6, to the letter."""
        bench = self.bench
        if self.air.is_low or not self._is_fault:
            self.start_afresh()
        else:
            malfunctions.repair(bench)
        self.episodes[-1] = replace(self.episodes[-1], restored=bench.time)
        # A signal may take a while to return after a restart, so a short darkness says nothing.
        if not self._goes_out(kmh, readings.ENDS_WITHIN_S + _SPARE_S, readings.RETURNS_WITHIN_S):
            raise Discontinued

    def _goes_out(self, kmh: float, within_s: float, dark_s: float) -> bool:
        end, is_out = self._learned_s + within_s, False
        since = self.bench.time
        while not is_out and self._learned_s < end:
            self.bench.driver.hold_speed(kmh)
            if lamp := procedures.lit_lamp(self.bench):
                if self.drive(kmh, end - self._learned_s, (lamp, "<", 0.5)):
                    procedures.lights_within(self.bench, lamp, lamps.SETTLED_S)
            else:
                is_out = self.bench.time >= since + dark_s
        self._close()
        return is_out
