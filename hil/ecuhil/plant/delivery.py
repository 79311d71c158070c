"""Notices a stimulus that never reached the ECU, and says why. Such a run proves nothing."""

import math
from collections.abc import Callable, Container

from ecugen.can.bus import IGNITION, Bus
from ecuhil.plant.can.sender import NONE, Input, Source, is_damaged, lacks_sign
from ecuhil.plant.can.tester import waiting
from ecuhil.plant.maths import seconds_at
from ecuhil.plant.traffic.ghosts import NATURAL
from ecuhil.plant.traffic.object_list import TRACK_READINGS
from ecuhil.plant.wiring import Wiring
from ecuhil.plant.world import World


class Delivery:
    """It keeps the first loss of each input, and tells `on_loss` its name and the reason."""

    def __init__(self, world: World, bus: Bus, wiring: Wiring) -> None:
        self.losses: dict[str, str] = {}
        self.on_loss: Callable[[str, str], object] = lambda name, reason: None
        self._world, self._sender, self._bus, self._wiring = world, world.sender, bus, wiring
        self._radar = world.radar
        self.has_ghosts = False  # of the test's own
        self._known = 0
        self._set_ticks: dict[str, int] = {}
        self._glitches: dict[str, list[Input]] = {}

    def note(self, name: str, what: str, why: str, tick: int | None = None) -> None:
        if name not in self.losses:
            time = seconds_at(self._world.tick if tick is None else tick)
            self.losses[name] = f"The ECU never got {what} at {time:.3f} s: {why}"
            self.on_loss(name, self.losses[name])

    def require_mapped(self, name: str, what: str) -> None:
        if name not in self._bus.inputs:
            self.note(name, what, f"the signal map has no input {name}. Map it.")

    def switch_changes(self, name: str, was_on: bool) -> None:
        """The state that a test had set must have been in a frame, unless the bus is asleep."""
        since, self._set_ticks[name] = self._set_ticks.get(name), self._world.tick
        signal = self._sender.inputs[self._wiring.inputs[name][0]]
        sampled = since is None or signal.sampled_tick >= since
        if not (sampled or signal.forced) and self._world.ignition:
            message = self._bus.inputs[name][0].terms[0].message.name
            why = f"it was over before {message} was next sent. Keep it for a cycle or longer."
            self.note(name, f"{name} = {str(was_on).lower()}", why, since)

    def check_key(self) -> None:
        """Just before the frame that carries a turn of the key."""
        key = self._sender.inputs[self._wiring.inputs[IGNITION][0]]
        if key.forced or is_damaged(self._sender.messages[key.coding.parts[0].message]):
            self.key_is_lost("has a fault in it")

    def key_is_lost(self, trouble: str) -> None:
        message = self._bus.inputs[IGNITION][0].terms[0].message.name
        why = f"{message} carries it, and {trouble}. End that before the key turns."
        self.note(IGNITION, f"{IGNITION} = {str(self._world.ignition).lower()}", why)

    def frame_is_lost(self, frame_id: int, why: str) -> None:
        self.note(f"{frame_id:#x}", f"the frame {frame_id:#x}", why)

    def require_frames_sent(self, event: str, channels: Container[int] | None = None) -> None:
        """Before an event after which the test's own frames can no longer arrive."""
        for frame in waiting(self._world.socket.requests):
            if channels is None or frame.channel in channels:
                self.frame_is_lost(frame.id, f"{event} first. Let a tick pass for each frame.")

    def require_glitches_sent(self, event: str) -> None:
        for name, inputs in self._glitches.items():
            if any(signal.error.glitch_ticks for signal in inputs):
                why = f"{event} before its message was next sent. Wait for a cycle or longer."
                self.note(name, f"the glitch of {name}", why)
        self._glitches.clear()

    def await_glitch(self, name: str, inputs: list[Input]) -> None:
        self._glitches.setdefault(name, []).extend(inputs)

    def require_filled(self, name: str, slot: int) -> None:
        """A glitch in one of the radar's slots strikes whatever is there, which may be nothing."""
        if name in TRACK_READINGS and math.isnan(self._radar.sent.tracks[slot].distance_m):
            why = f"slot {slot} was empty. Leave out the index, or give a RoadUser that slot first."
            self.note(name, f"the glitch of {name}", why)

    def require_ghosts_seen(self, by_now: bool = False) -> None:
        """Each by its end, or all by now."""
        for ghost in self._radar.ghosts.all[NATURAL:]:
            if ghost.awaited and (by_now or self._world.tick >= ghost.end_tick):
                why = "the radar never had it in view. Put it ahead, and let it last."
                self.note("track_distance", "a ghost", why)

    def finish(self) -> None:
        self.require_ghosts_seen(by_now=True)
        self.require_frames_sent("the test ended")
        self.require_glitches_sent("the test ended")

    def collect(self) -> None:
        """Takes over what the compiled loop has found."""
        if self.has_ghosts:
            self.require_ghosts_seen()
        if self._radar.crowded:
            why = "track_distance has no free slot. Map more of the radar's, or add less traffic."
            self.note("track_distance", "a road user", why, self._radar.crowded_tick)
        if self._sender.loss_count == self._known:
            return
        self._known = self._sender.loss_count
        for name, places in self._wiring.inputs.items():
            lost = [place for place in places if self._sender.inputs[place].lost]
            if lost:
                place = min(lost, key=lambda place: self._sender.inputs[place].lost_tick)
                signal, source = self._sender.inputs[place], self._wiring.sources[place]
                what = f"{name} = {_text(signal.lost_value, source)}"
                self.note(name, what, self._why(signal, source), signal.lost_tick)

    def _why(self, signal: Input, source: Source) -> str:
        binding, value = source.binding, signal.lost_value
        carrier = " + ".join(f"{term.message.name}.{term.bits.name}" for term in binding.terms)
        if signal.overwritten_by != NONE:
            other = self._wiring.sources[signal.overwritten_by].binding.key
            return f"{other} overwrites {carrier}. Map each to a signal of its own."
        if binding.names:
            return f"{binding.key}.values does not name it. Add its raw value in {carrier}" + (
                ", or [] if the real sensor has no such state." if source.members else "."
            )
        holds = f"{carrier} holds {signal.lowest:g} to {_text(signal.highest, source)}"
        remedy = "Correct the map"
        if signal.lowest < value < signal.highest:
            holds += ", but has no valid raw value near this"
        elif lacks_sign(signal, source, value):
            holds += ", so it loses the sign"
            remedy = "Map a signal that has both signs"
        elif source.unit:
            remedy += ", or add saturates = true if the real sensor stops there"
        return f"{holds}. {remedy} ({binding.key})."


def _text(value: float, source: Source) -> str:
    if source.members and value in range(len(source.members)):
        return source.members[int(value)]
    if source.binding.names and value in (0, 1):
        return str(bool(value)).lower()
    return f"{value:g} {source.unit}".strip()
