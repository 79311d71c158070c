"""What must still hold after a history or at an age. Each kind of check is made in that one trip.

A step that may need the key comes last, since a restart can wipe out what went before.
"""

from collections.abc import Mapping

from ecuhil.bench import ignition
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import objects
from ecuhil.packs.r140 import procedures
from ecuhil.packs.r140.judges import lamp_history, losses
from ecuhil.packs.r140.malfunctions import Fault, drive_until_lamp
from ecuhil.packs.r140.ranges import checks, failing, switching
from ecuhil.packs.r140.ranges.provoking import HARD_N, HOLDING_SPEED, Provoker, approach

SHOWN, CLEARED, OFF_SHOWN = "R140 7.4.1.2", "R140 7.4.1.4", "R140 7.6.2.2"
OPERATIONAL = "R140 6.2"
_LEAD_S = 0.4


def forgets_a_broken_link(bench: Bench) -> bool:
    """Whether the lamp goes out with no restart, as a prerequisite."""
    procedures.start(bench)
    if not failing.ANY_MAP_ALLOWS.is_possible(bench):
        return False
    kmh = procedures.declared_edition(bench).check_speed_kmh
    approach(bench, kmh)
    failing.until_shown(bench, failing.ANY_MAP_ALLOWS, kmh, SHOWN)
    return failing.repair_puts_it_out(bench)


class Afterwards:
    """It needs prerequisites, so a test makes it first, and drives its `car`.

    An ECU that keeps every fault until a restart can show only one in a trip. `first` says which.
    """

    def __init__(self, bench: Bench, links: Mapping[str, Fault], sensor: str, first: str) -> None:
        self.car = Provoker(bench, checks.lamp_names(bench))
        self._sensor = failing.SENSOR_FAULTS[sensor]
        forgets = bench.prerequisite(forgets_a_broken_link)
        self._links = links if forgets or first == "link" else {}

    def check(self, side: int, clause: str) -> None:
        car, bench = self.car, self.car.bench
        if not (checks.works_in_full(car, side, clause) and self._switches(side)):
            return
        failing.possible(bench, failing.ANY_MAP_ALLOWS)
        if self._links and not shows_each_link(car, self._links, car.edition.check_speed_kmh):
            return
        if not self._is_off():
            car.swerve_braking(car.edition.test_speed_kmh, side, HARD_N, _LEAD_S)
            car.plough(car.edition.check_speed_kmh, -side)
            if not car.passes(OPERATIONAL):
                return
        failing.possible(bench, self._sensor).inject(bench)
        if not drive_until_lamp(bench, True, SHOWN):
            return
        bench.driver.stop()
        if checks.has_switch(bench) and not self._is_off():
            procedures.press_off_switch(bench)
        if is_repaired_at_the_next_start(car):
            car.plough(checks.SLOW_KMH, side, pedals=HOLDING_SPEED)
            car.passes("R140 7.5.1")

    def _is_off(self) -> bool:
        return checks.has_switch(self.car.bench) and bool(self.car.bench.value("esc_off_lamp"))

    def _switches(self, side: int) -> bool:
        """Off, and back on if the switch can do that."""
        car = self.car
        if not checks.has_switch(car.bench):
            return True
        procedures.press_off_switch(car.bench)
        car.plough(checks.SLOW_KMH + 5, side)
        if not car.passes(OFF_SHOWN, losses.answers_or_shows):
            return False
        return switching.switch_back(car, side) or car.passes(
            "R140 7.6.2.4", losses.not_back_behind_its_lamp
        )


def shows_each_link(car: Provoker, links: Mapping[str, Fault], kmh: float) -> bool:
    """One after the other in one drive, with a restart wherever the lamp needs one to go out."""
    bench, shown = car.bench, {}
    possible = {name: fault for name, fault in links.items() if fault.is_possible(bench)}
    plain = failing.ANY_MAP_ALLOWS
    for name, fault in (possible or {plain.name: plain}).items():
        approach(bench, kmh)
        shown[name] = failing.until_shown(bench, fault, kmh, SHOWN)
        if not bench.value("esc_lamp"):
            break
        if not failing.repair_puts_it_out(bench):
            bench.driver.stop()
            ignition.restart(bench)
            started = bench.time
            if not drive_until_lamp(bench, False, CLEARED):
                return False
            checks.get_ready(bench, started)
    return not objects(bench.judge(lamp_history.shows_each_fault, car.edition, shown))


def is_repaired_at_the_next_start(car: Provoker) -> bool:
    """From rest. The bulbs are checked, and the drive of 9.10.4 puts the lamp out."""
    bench = car.bench
    ignition.switch_off(bench)
    bench.faults.repair()
    starts = checks.switch_on_watched(bench, "R140 9.2")
    if not checks.recovers(bench, starts):
        return False
    checks.get_ready(bench, starts[0].since)
    return True
