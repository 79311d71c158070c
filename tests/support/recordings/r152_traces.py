"""Runs of R152 in closed form: constant speed, then constant deceleration."""

from dataclasses import replace

import numpy as np

from ecuhil.core.trace import Channel, Trace

ARRIVAL_S = 7.0  # when the unbraked car would reach the target
WALKING_MPS = 5 / 3.6


def run(
    kmh=41.0,
    target_kmh=0.0,
    *,
    braking_ttc=1.0,
    mps2=8.0,
    demand=None,
    lead=1.0,
    seconds=10.0,
    rate_hz=100,
    name="run",
):
    time = np.arange(round(seconds * rate_hz)) / rate_hz
    closing, braking = (kmh - target_kmh) / 3.6, ARRIVAL_S - braking_ttc
    braked = np.clip(time - braking, 0, closing / mps2)
    covered = closing * (np.minimum(time, braking) + braked) - mps2 * braked**2 / 2
    since = np.round(time - braking, 9)
    warning = 1.0 * (since >= -lead)
    channels = {
        "speed": Channel(kmh - mps2 * braked * 3.6, "km/h"),
        "target_speed": Channel(np.full_like(time, target_kmh), "km/h"),
        "range": Channel(closing * ARRIVAL_S - covered, "m"),
        "brake_demand": Channel((since >= 0) * (mps2 if demand is None else demand), "m/s2"),
        "warning_acoustic": Channel(warning, ""),
        "warning_optical": Channel(warning, ""),
        "warning_haptic": Channel(0 * time, ""),
    }
    return Trace(name, time, channels)


def lagging(trace, delay_s=0.12, rise_s=0.15, grip=8.8):
    """The car follows the trace's demand as real brakes do: late, gradually and up to the grip."""
    time, old = trace.time, {name: each.samples for name, each in trace.channels.items()}
    period, target = time[1] - time[0], old["target_speed"]
    asked = np.minimum(np.interp(time - delay_s, time, old["brake_demand"]), grip)
    fading = np.exp(-time / rise_s)
    slowing = np.convolve(asked, fading / fading.sum())[: len(time)]
    speed = np.maximum(old["speed"][0] - 3.6 * period * np.cumsum(slowing), target)
    gap = old["range"][0] - period * np.cumsum(speed - target) / 3.6
    return with_channel(with_channel(trace, "speed", speed), "range", gap)


def crossing(kmh=29.0, *, walking_mps=WALKING_MPS, miss_m=0.0, starts_ttc=4.0, **others):
    trace = run(kmh, **others)
    across = walking_mps * np.maximum(trace.time - ARRIVAL_S, -starts_ttc) + miss_m
    return with_channel(trace, "lateral_offset", across, "m")


def passing(kmh=41.0):
    return run(kmh, braking_ttc=-100.0)


def with_channel(trace, name, values, unit=None):
    """`values` may be a function of the times and the old values."""
    old = trace.channels.get(name)
    if callable(values):
        values = values(trace.time, old.samples if old else 0 * trace.time)
    channel = Channel(values + 0.0 * trace.time, old.unit if unit is None else unit)
    return replace(trace, channels={**trace.channels, name: channel})


def during(start, end, level=1.0):
    return lambda time, old: np.where((time >= start) & (time < end), level, old)


def without(trace, name):
    return replace(trace, channels={k: v for k, v in trace.channels.items() if k != name})


def rows(trace, kept):
    channels = {k: replace(v, samples=v.samples[kept]) for k, v in trace.channels.items()}
    return Trace(trace.name, trace.time[kept], channels)


def value_of(judgement, name):
    (found,) = [m.value for m in judgement.measurements if m.name == name]
    return found
