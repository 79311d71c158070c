"""All that the bench knows of the run and of its target. The targets and the runner provide it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Protocol

from ecuhil.analysis.lamps import Watch
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.trace import Trace, Waveform
from ecuhil.plant.can.tester import Tester
from ecuhil.plant.commands.driver_commands import Driver, Until
from ecuhil.plant.commands.faults import Faults
from ecuhil.plant.commands.feeds import Feeds
from ecuhil.plant.commands.traffic_commands import TrafficCommands
from ecuhil.plant.commands.tyre_commands import TyreCommands
from ecuhil.plant.driver.controls import Controls


@dataclass(frozen=True)
class Lines:
    """Which of the ECU's lines a connected target switches, and which it sees."""

    lamp_pins: tuple[str, ...]
    key_off_s: float  # for the ECU to notice the ignition off, and its last lamp frames to lapse
    switches_power: bool = True
    switches_ignition: bool = True  # the wire; the map may carry the ignition on CAN as well
    relays: tuple[str, ...] = ()
    why_no_ignition: str | None = None
    why_unseen: Mapping[str, str] = field(default_factory=dict)  # by lamp


class Session(Protocol):
    """One test's car and powered ECU. `Simulation` describes the members without a docstring."""

    driver: Driver
    faults: Faults
    controls: Controls
    traffic: TrafficCommands
    tyres: TyreCommands
    feeds: Feeds
    tester: Tester | None
    ignition: bool

    @property
    def time(self) -> float: ...

    @property
    def elapsed(self) -> float: ...

    def power(self, on: bool) -> None: ...

    def set_laden(self, laden: bool | float) -> None: ...

    def set_interior_load(self, kg: float) -> None: ...

    def set_grip(self, peak_braking_coefficient: float) -> None: ...

    def set_gradient(self, percent: float) -> None: ...

    def set_bank(self, percent: float) -> None: ...

    def set_altitude(self, m: float) -> None: ...

    def bounce_ignition(self, off_s: float) -> None: ...

    def send_frame(
        self, id: int, data: bytes, channel: str | None, extended: bool | None, fd: bool | None
    ) -> str | None:
        """Returns why a rig cannot send it, if so."""

    def run(self, seconds: float, until: Until | None = None) -> bool: ...

    def value(self, channel: str) -> float: ...

    def start_recording(self, channels: Sequence[str], rate_hz: float) -> None: ...

    def stop_recording(self, name: str) -> Trace: ...

    def waveform(self, signal: str) -> Waveform: ...

    def unheard(self, since: float) -> list[str]: ...

    def relay(self, name: str, opened: bool) -> None:
        """Switches one of `Lines.relays`."""

    def share(self, function: Callable[..., object]) -> AbstractContextManager[Any]:
        """Gives a test's function in the form in which `feeds` can call it."""

    def next_instant(self) -> None:
        """Notes that the test has been computing, while a real-time plant has moved on."""

    def watch_on(self, judge: Callable[..., Judgement], watch: Watch, **limits: float) -> Watch:
        """Extends a lamp's waveform as far as is needed to tell a late ECU from a late bench."""

    def close(self) -> None:
        """Leaves the ECU safe, and adds to the outcome whatever the target has to report."""


@dataclass(frozen=True)
class Prerequisite:
    outcome: Outcome
    result: Any
    objection: str | None  # why it failed or was invalid
    times: dict[str, float]  # simulated seconds by name: its own, and those of its prerequisites


class Run(Protocol):
    """What the tests of a run share."""

    declared: Declared
    seed: int
    supplied: bool  # we did not build the ECU
    stores_calls: bool  # of judges, as evidence
    watching: bool  # values inside the ECU are plotted
    lines: Lines
    lamps: tuple[str, ...]
    output_timeout_s: float  # the longest of any output's message
    signals: set[str]  # the inputs that the ECU reads, and the outputs and lamps that can be seen
    derived: Collection[str]  # inputs that the ECU computes from others

    def fault_codes_for(self, causes: Collection[str]) -> dict[int, str]:
        """The codes documented for these inputs or fault outputs: each number, with its text."""

    def start(self, outcome: Outcome, car: int | None = None) -> Session: ...

    def calibrated(self, overrides: Sequence[str]) -> "Run | None":
        """The same run with these `--set` texts too, if its target can take them as it is."""

    def prerequisite(self, procedure: Callable[[Any], Any]) -> Prerequisite: ...
