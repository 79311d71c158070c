"""A car with an ECU in it, and the clock that they share."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np

from ecugen.can.bus import IGNITION, Bus
from ecugen.errors import InputError, suggestion
from ecuhil.core.ecu import Target
from ecuhil.core.frames import Frames
from ecuhil.core.trace import Channel, Samples, Trace, Waveform
from ecuhil.plant.can.receiver import NEVER, drop_stale, excuse_restart
from ecuhil.plant.can.sender import send_at_once
from ecuhil.plant.can.tester import Tester
from ecuhil.plant.commands.driver_commands import Driver, Until
from ecuhil.plant.commands.faults import Faults
from ecuhil.plant.commands.feeds import Feeds
from ecuhil.plant.commands.harness import Harness, OpenContact, raw_frame
from ecuhil.plant.commands.taps import Taps
from ecuhil.plant.commands.traffic_commands import TrafficCommands
from ecuhil.plant.commands.tyre_commands import TyreCommands
from ecuhil.plant.delivery import Delivery
from ecuhil.plant.driver.controls import Controls
from ecuhil.plant.loop import NO_GOAL, Goal, Loop
from ecuhil.plant.maths import DT, ROUNDING_TICKS, seconds_at, ticks_in
from ecuhil.plant.recorder import Recorder, add_edge
from ecuhil.plant.records import as_cells, cell_of
from ecuhil.plant.sensors.inflation import fit_inflation, move_to_altitude
from ecuhil.plant.sensors.signals import Probe
from ecuhil.plant.traffic.radar import fit_radar
from ecuhil.plant.vehicle.body import load_body, load_cabin
from ecuhil.plant.vehicle.car import Car
from ecuhil.plant.vehicle.chassis import Chassis, build_chassis
from ecuhil.plant.vehicle.slope import aim_slope
from ecuhil.plant.wiring import wire
from ecuhil.plant.world import World

_GRIP = (0.05, 1.3)
_STEEPEST_PERCENT = 35
_ALTITUDES_M = (-500, 5000)
_LONGEST_BOUNCE_S = 10
USUAL_TYRES_KPA = (230.0, 230.0)


class _Recording(NamedTuple):
    probes: dict[str, Probe]
    start_tick: int
    period_ticks: int


class Simulation:
    """It starts at time 0, unladen and at rest on a dry road, with power and ignition off."""

    def __init__(
        self,
        car: Car,
        bus: Bus,
        target: Target,
        seed: int,
        tyres_kpa: tuple[float, float] = USUAL_TYRES_KPA,  # front and rear, cold
        real_time: bool = False,  # the target needs every tick, and its power stays as it is
    ) -> None:
        self._car, self._bus, self._target = car, bus, target
        self._world = world = World()
        self._cells = as_cells(world)
        build_chassis(world.chassis, car, seed)
        front_kpa, rear_kpa = tyres_kpa
        fit_inflation(world.inflation, world.chassis, [front_kpa] * 2 + [rear_kpa] * 2, seed)
        fit_radar(world.radar, seed)
        self._wiring = wiring = wire(world, bus, target.lamps, seed)
        switches = [cell_of(world, wiring.channels[name].path) for name in wiring.switches]
        self._recorder = Recorder(world.tape, self._cells, switches)
        self._edges = dict(zip(wiring.switches, self._recorder.edges, strict=True))
        self._edges["ignition"] = []
        self._recording: _Recording | None = None
        self._key_turned = False  # and its frame is still to be sent
        self.delivery = delivery = Delivery(world, bus, wiring)
        self._taps = Taps(world, wiring, delivery)
        self.feeds = Feeds(world, wiring, self._taps, delivery)
        self._loop = Loop(world, self._recorder, target, self.feeds, dozes=not real_time)
        self.driver = Driver(world, self.run, self._taps)
        self.faults = Faults(world, bus, wiring.inputs, delivery)
        self.controls = Controls(world.switches, bus.inputs, self.run, delivery.switch_changes)
        self.traffic = TrafficCommands(world, wiring, delivery)
        self.tyres = TyreCommands(world)
        self.tester = Tester(world.socket, bus.diagnostics) if bus.diagnostics else None
        self._world.powered = real_time
        if not real_time:
            target.power(False)

    @property
    def time(self) -> float:
        return seconds_at(self._world.tick)

    @property
    def elapsed(self) -> float:
        """The time, for the bench's own accounts. On a rig it is cheaper, and not exact."""
        return self.time

    @property
    def ignition(self) -> bool:
        return self._world.ignition

    @ignition.setter
    def ignition(self, on: bool) -> None:
        if bool(on) == self._world.ignition:
            return
        self._world.ignition = bool(on)
        self._note_key()
        if on and not self._world.receiver.awake:
            self._drop_stale_outputs(restarted=False)

    def bounce_ignition(self, off_s: float) -> None:
        """Only the ECU loses the ignition, by wire and on CAN. Sensors and brakes work on."""
        world, usual = self._world, self._loop
        _require_within("A bounce", off_s, 0, _LONGEST_BOUNCE_S, "s")
        if not world.ignition:
            raise InputError("The ignition is off, so it cannot bounce. Switch it on first.")
        if self._edges["ignition"][-1] == world.tick:
            self.run(DT)  # or the ECU would never see that it was on
        ticks = max(ticks_in(off_s), 1)
        excuse_restart(world.receiver, world.tick + ticks)
        self._loop = Loop(world, self._recorder, OpenContact(self._target), self.feeds, dozes=False)
        world.sender.key_bounces = True
        self._note_key()
        try:
            self.run(ticks * DT)
        finally:
            self._loop, world.sender.key_bounces = usual, False
            self._note_key()

    def send_frame(
        self,
        id: int,
        data: bytes,
        channel: str | None = None,
        extended: bool | None = None,
        fd: bool | None = None,
    ) -> None:
        frame = raw_frame(self._bus, id, data, channel, extended, fd)
        Harness(self._world, self._bus, self.delivery).send(frame)

    def power(self, on: bool) -> None:
        if not on:
            self.delivery.require_frames_sent("the power was cut")
        self._target.power(on)
        self._world.powered = on
        if on:
            self._world.receiver.awake = False  # it has restarted, even if no time has passed
            self._drop_stale_outputs(restarted=True)

    def set_laden(self, laden: bool | float) -> None:
        _require_within("The load", float(laden), 0, 1, "times the payload")
        chassis = self._chassis_at_rest()
        load_body(chassis.body, chassis.wheels, self._car, float(laden))

    def set_interior_load(self, kg: float) -> None:
        chassis = self._chassis_at_rest()
        load_cabin(chassis.body, chassis.wheels, self._car, kg)

    def set_grip(self, peak_braking_coefficient: float) -> None:
        low, high = _GRIP
        if not low <= peak_braking_coefficient <= high:
            raise InputError(f"Grip must be {low} to {high}, not {peak_braking_coefficient}.")
        self._world.chassis.road.grip = peak_braking_coefficient

    def set_gradient(self, percent: float) -> None:
        _require_within("The gradient", percent, -_STEEPEST_PERCENT, _STEEPEST_PERCENT, "%")
        body = self._world.chassis.body
        aim_slope(body.slope, percent, body.slope.bank_aim, at_once=not body.speed_mps)

    def set_bank(self, percent: float) -> None:
        _require_within("The bank", percent, -_STEEPEST_PERCENT, _STEEPEST_PERCENT, "%")
        body = self._world.chassis.body
        aim_slope(body.slope, body.slope.gradient_aim, percent, at_once=not body.speed_mps)

    def set_altitude(self, m: float) -> None:
        _require_within("The altitude", m, *_ALTITUDES_M, "m")
        move_to_altitude(self._world.inflation, self._world.chassis, m)

    def run(self, seconds: float, until: Until | None = None) -> bool:
        """Runs for this long, or until a channel is below or above a value. True if it then is."""
        if not 0 <= seconds < math.inf:
            raise InputError(f"Cannot run for {seconds} s. Give a time of zero or more.")
        goal = NO_GOAL if until is None else self._goal(*until)
        ticks = ticks_in(seconds)
        if self._key_turned and ticks:
            # As a gateway does. So a time that counts from the key counts from its frame.
            self._key_turned = False
            self.delivery.check_key()
            send_at_once(self._world.sender, self._wiring.inputs[IGNITION][0])
        met = self._loop.run(ticks, goal)
        self.delivery.collect()
        self._taps.check()
        return met

    def value(self, channel: str) -> float:
        probe = self._wiring.probe(channel)
        return float(self._cells[cell_of(self._world, probe.path)] * probe.gain)

    def start_recording(self, channels: Sequence[str], rate_hz: float) -> None:
        """A rate that is no whole number of ticks is raised to the next that is."""
        if self._recording:
            raise InputError("A recording is already running. End it first.")
        if not 0 < rate_hz <= 1 / DT:
            raise InputError(f"The rate must be above 0 and at most {1 / DT:g} Hz, not {rate_hz}.")
        names = [channels] if isinstance(channels, str) else channels
        probes = {name: self._wiring.probe(name) for name in names}
        cells = [cell_of(self._world, probe.path) for probe in probes.values()]
        period = math.floor(1 / (rate_hz * DT) + ROUNDING_TICKS)
        self._recorder.start_sampling(cells, self._world.tick, period)
        self._recording = _Recording(probes, self._world.tick, period)

    def stop_recording(self, name: str) -> Trace:
        if not self._recording:
            raise InputError("No recording is running. Start one first.")
        (probes, start, period), self._recording = self._recording, None
        ticks = np.arange(start, self._world.tick + 1, period)
        rows = self._recorder.stop_sampling().reshape(len(ticks), len(probes))
        channels = {
            channel: Channel(rows[:, column] * probe.gain, probe.unit)
            for column, (channel, probe) in enumerate(probes.items())
        }
        waveforms = {signal: self._waveform(signal, start) for signal in self._edges}
        return Trace(name, seconds_at(ticks), channels, waveforms)

    def waveform(self, signal: str) -> Waveform:
        """Of the ignition, a lamp pin or a flag on CAN, from time 0 until now."""
        if signal not in self._edges:
            raise InputError(f"'{signal}' is no on/off signal. {suggestion(signal, self._edges)}")
        return self._waveform(signal, 0)

    def unheard(self, since: float) -> list[str]:
        """The outputs that came late or corrupt from `since` on, while the ECU was awake."""
        outputs = self._world.receiver.outputs
        return [
            name
            for name, places in self._wiring.outputs.items()
            if (tick := max(outputs[place].unheard_tick for place in places)) != NEVER
            and seconds_at(tick) >= since
        ]

    def start_can_log(self) -> None:
        self._recorder.start_can_log()

    def tap(self, take: Callable[[Samples, Frames], None]) -> None:
        """From now on, hands over all frames of both sides, with their times."""
        self._recorder.tap(lambda ticks, frames: take(seconds_at(np.array(ticks)), frames))

    def can_log(self) -> tuple[Samples, Frames]:
        """What the sensors sent since `start_can_log`, and when."""
        ticks, frames = self._recorder.can_log()
        return seconds_at(np.array(ticks)), frames

    def _note_key(self) -> None:
        add_edge(self._edges["ignition"], self._world.tick)
        self._key_turned = IGNITION in self._wiring.inputs and not self._key_turned

    def _drop_stale_outputs(self, restarted: bool) -> None:
        drop_stale(self._world.receiver, self._world.tick, restarted)
        self._recorder.note_edges(self._world.tick)

    def _chassis_at_rest(self) -> Chassis:
        if self._world.chassis.body.speed_mps:
            raise InputError("The payload can change only at rest. Stop the car first.")
        return self._world.chassis

    def _goal(self, channel: str, side: str, level: float) -> Goal:
        if side not in ("<", ">") or math.isnan(level):
            raise InputError(f"Write until=('{channel}', '<' or '>', a number).")
        probe, sign = self._wiring.probe(channel), 1.0 if side == ">" else -1.0
        return Goal(cell_of(self._world, probe.path), sign * probe.gain, sign * float(level))

    def _waveform(self, signal: str, start_tick: int) -> Waveform:
        edges = self._edges[signal]
        # The ignition switches as a tick begins; all else shows as one ends.
        before = bisect_right(edges, start_tick - (signal == "ignition"))
        times = tuple(seconds_at(tick) for tick in edges[before:])
        return Waveform(seconds_at(start_tick), self.time, before % 2 == 1, times)


def _require_within(what: str, value: float, low: float, high: float, unit: str) -> None:
    if not (isinstance(value, Real) and low <= value <= high):
        raise InputError(f"{what} must be {low} to {high} {unit}, not {value!r}.")
