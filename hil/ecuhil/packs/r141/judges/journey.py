"""Judges a journey of any length, in which tyres lose air and parts fail, one after another."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecuhil.analysis import lamps
from ecuhil.analysis.conditions import Unjudgeable, condition, invalid_if_unjudgeable
from ecuhil.core.judgement import Judgement, Measurement, Remark, objects
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace, Waveform
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.editions import MINUTE, TpmsEdition, WarningTest
from ecuhil.packs.r141.judges.drive import Drive, minutes_and_seconds
from ecuhil.packs.r141.judges.warning import BULB_CHECK, LAMP, SHARED_LAMP, tpms_of

STAYS = {False: "R141 Annex 3, 2.7", True: "R141 Annex 3, 3.5"}  # by whether it is a malfunction
ENDS = {False: "R141 Annex 3, 2.8", True: "R141 Annex 3, 3.6"}
_READINGS = (
    "Reading: here only driving at the lowest speed of 5.1.3 or more counts, added up over stops "
    "and trips. After a reset it counts once the learning phase is over, or for a malfunction "
    f"after {readings.PAIRING_S / MINUTE:g} min.",
    "Reading: by 5.1.1 the limits hold at ambient temperatures from "
    f"{readings.IN_SERVICE_C[0]:g} to {readings.IN_SERVICE_C[1]:g} °C.",
    "Reading: a signal counts only if no lamp lights while nothing is wrong.",
)
_EDGE_S = 0.05  # a lamp is not judged so close to the end of its cause, or of a trip


@dataclass(frozen=True)
class Episode:
    """The tester's log of one thing that was wrong. Times are the recording's, in s."""

    what: str  # in words
    test: str  # the name of the test whose time limit holds
    wheels: Sequence[str]  # that lost air
    begun: float  # from here on a lamp may light
    due: float  # from here on time counts
    ended: float  # up to here the lamp must stay
    over: float  # up to here a lamp may stay
    restored: float | None  # when Annex 3's steps for ending the signal were taken, if they were
    masked: bool  # the shared lamp was lit already, for a low pressure


@dataclass(frozen=True)
class Reset:
    """Or whatever else lets a monitor learn anew: a power cut or, with no button, an inflation."""

    pressed: float
    acknowledged: float


@judge("r141/journey")
def journey(
    edition: TpmsEdition,
    trace: Trace,
    episodes: Sequence[Episode],
    resets: Sequence[Reset],
    declared: Declared,
    clause: str,
) -> Judgement:
    """Each signal comes in time, stays and ends. A lamp without a cause fails `clause`."""
    found = Judgement(notes=[*_READINGS])
    with invalid_if_unjudgeable(found):
        judged = _Journey(edition, Drive(trace), resets, declared, found)
        found.failures += [*judged.groundless(episodes, clause)][:1]
        found.failures += [*judged.missed_bulb_checks()][:1]
        for number, episode in enumerate(episodes, 1):
            if not objects(found):
                judged.episode(number, episode)
        if not (episodes or found.failures):
            raise Unjudgeable("Nothing was wrong in this journey, so it shows nothing.")
        found.plots[:0] = judged.drive.plots(judged.tpms.lamps)
    return found


class _Journey:
    def __init__(
        self,
        edition: TpmsEdition,
        drive: Drive,
        resets: Sequence[Reset],
        declared: Declared,
        found: Judgement,
    ) -> None:
        self.edition, self.drive, self.resets, self.found = edition, drive, resets, found
        self.tpms, self.bulb_check = tpms_of(declared), declared.bulb_check
        self.trips = drive.ignition_spans(True)
        self.lights = {
            lamp: [*drive.lights(lamp, drive.start, drive.end, self.bulb_check)]
            for lamp in self.tpms.lamps
        }
        counts = drive.driving & (drive.speed >= edition.lowest_kmh - readings.COUNTS_BELOW_KMH)
        self._driven = np.concatenate([[0.0], np.cumsum(np.diff(drive.time) * counts[:-1])])

    def driven_s(self, start: float, end: float) -> float:
        before, after = np.interp([start, end], self.drive.time, self._driven)
        return round(max(float(after - before), 0.0), 3)

    def lit(self, lamp: str, start: float, end: float) -> list[lamps.Span]:
        spans = ((max(on, start), min(off, end)) for on, off in self.lights[lamp])
        return [(on, off) for on, off in spans if off > on]

    def groundless(self, episodes: Sequence[Episode], clause: str) -> Iterator[str]:
        excused = [(each.begun, each.over) for each in episodes]
        excused += [(each.pressed, each.acknowledged) for each in self.resets]
        sound = self.drive.start
        for start, end in [*sorted(excused), (self.drive.end, self.drive.end)]:
            for lamp in self.lights:
                for on, _ in self.lit(lamp, sound, start):
                    yield Remark(clause, f"{lamp} lit at {on:.0f} s, when nothing was wrong.")
            sound = max(sound, end)

    def missed_bulb_checks(self) -> Iterator[str]:
        for number, (on, off) in enumerate(() if self.tpms.common_space else self.trips, 1):
            end = on + self.bulb_check
            for lamp in self.lights if on > self.drive.start and end <= off else ():
                lights = lamps.bulb_check_lights(self.drive.waveform(lamp), on, end)
                if sum(max(min(dark, end) - lit, 0) for lit, dark in lights) < lamps.VISIBLE_S:
                    text = f"{lamp} had no bulb check at {on:.0f} s, in trip {number}."
                    yield Remark(BULB_CHECK, text)

    def episode(self, number: int, episode: Episode) -> None:
        edition = self.edition
        tests = {t.name: t for t in (edition.puncture, edition.diffusion, edition.malfunction)}
        test = tests[episode.test]
        is_fault = test == edition.malfunction
        lamp = self.tpms.fault_lamp if is_fault else LAMP
        self._require_loss(number, episode, test)
        if (lit := self._comes(number, episode, test, lamp)) is not None:
            self._stays(episode, lamp, lit, test.clause, is_fault)
        if episode.restored is not None and not objects(self.found):
            self._ends(episode, episode.restored, ENDS[is_fault])
        if objects(self.found):
            text = f"That was in episode {number}, from {episode.begun:.0f} s: {episode.what}."
            self.found.notes.insert(0, text)

    def _require_loss(self, number: int, episode: Episode, test: WarningTest) -> None:
        if bool(episode.wheels) == (test == self.edition.malfunction):
            raise Unjudgeable(f"Episode {number} does not suit the {test.name} test.")
        during = self.drive.during(episode.due, episode.ended)
        for wheel in episode.wheels:
            low_kpa = self.edition.low_kpa(self.drive.pressure_before(wheel, episode.begun))
            kpa, span = float(np.median(self.drive.pressures[wheel][during])), (None, low_kpa)
            held = condition("pressure", test.clause, kpa, "kPa", span, f"{number} {wheel}")
            self.found.measurements.append(held)

    def _comes(self, number: int, episode: Episode, test: WarningTest, lamp: str) -> float | None:
        """When the signal came, if it did."""
        lights = self.lit(lamp, episode.due, episode.ended)
        lit = lights[0][0] if lights else None
        if episode.masked:
            lit = next((off for _, off in lights if off < episode.ended), None)
        until = episode.ended if lit is None else lit
        is_fault = test == self.edition.malfunction
        learning_s = readings.PAIRING_S if is_fault else self.edition.learning_s
        earlier = (each.pressed for each in self.resets if each.pressed <= episode.due)
        learned_s = self.driven_s(max(earlier, default=self.drive.start), until) - learning_s
        driven_s = max(min(self.driven_s(episode.due, until), round(learned_s, 3)), 0.0)
        shown = minutes_and_seconds(driven_s)
        if lit is None and driven_s < test.within_s:
            raise Unjudgeable(f"Episode {number} ends after {shown}, before the deadline.")
        if lit is None:
            text = f"{lamp} did not light in {shown} of driving: {episode.what}."
            self.found.failures.append(Remark(test.clause, text))
        elif not episode.masked:  # it is lit anyway, and must flash in the next trip
            name = f"time_to_warning[{number}]"
            time = Measurement(name, test.clause, driven_s, "s", max=test.within_s)
            self.found.measurements.append(time)
        return lit

    def _stays(self, episode: Episode, lamp: str, lit: float, clause: str, is_fault: bool) -> None:
        """To the end of that trip or a reset, and again in each later trip."""
        flashes = is_fault and self.tpms.malfunction_lamp == "shared"
        for on, off in self.trips:
            since, is_first = max(on, lit), on <= lit
            pressed = (each.pressed for each in self.resets if each.pressed > since)
            end = min(off, episode.ended, *pressed) - _EDGE_S
            if since >= end or (is_first and episode.masked):
                continue
            cited = SHARED_LAMP if flashes else clause if is_first else STAYS[is_fault]
            signal = _of_trip(self.drive.waveform(lamp), on, off)
            ignition = _of_trip(self.drive.ignition, on, off)
            watch = lamps.Watch(lamp, signal, ignition, self.bulb_check, since, cited)
            within = 0.0 if is_first else readings.RETURNS_WITHIN_S
            lights = self.lit(lamp, since, end)
            if flashes:
                steady = next((a for a, b in lights[1:] if b - a > lamps.LONGEST_PHASE_S), end)
                within, flashing_s = within + lamps.LONGEST_PHASE_S, self.tpms.malfunction_flash_s
                held = lamps.flashes_then_steady(watch, within, flashing_s, round(end - steady, 3))
            else:
                held = lamps.on(watch, within, round(end - (lights[0][0] if lights else end), 3))
            if objects(held):
                self.found.extend(held)
                return

    def _ends(self, episode: Episode, restored: float, clause: str) -> None:
        for lamp in self.lights:
            if self.lit(lamp, episode.over - lamps.SETTLED_S, episode.over):
                driven_s = self.driven_s(restored, episode.over)
                shown = minutes_and_seconds(driven_s)
                if driven_s < readings.ENDS_WITHIN_S:
                    raise Unjudgeable(f"{lamp} was given only {shown} of driving to go out.")
                text = f"{lamp} did not go out in {shown} of driving, after {episode.what}."
                self.found.failures.append(Remark(clause, text))


def _of_trip(lamp: Waveform, on: float, off: float) -> Waveform:
    """Without the edges of other trips, which a judge of this one would only wade through."""
    start = max(on - lamps.LEFT_OVER_S, lamp.start)
    first, last = bisect_left(lamp.edges, start), bisect_left(lamp.edges, off + lamps.SETTLED_S)
    initial = bool((lamp.initial + first) % 2)
    return replace(lamp, start=start, initial=initial, edges=lamp.edges[first:last])
