"""R139 stops from closed-form signals, so that the right answers are known."""

from dataclasses import replace

import numpy as np

from ecuhil.core.trace import Channel, Trace

GRIP = 9.0  # m/s2 while ABS cycles
NEWTONS_PER_MPS2 = 40.0  # without assistance
KPA_PER_MPS2 = 1000.0
MM_PER_NEWTON = 0.2
F_T, A_T = 160.0, 4.0
PRESS_AT = 1.0


def force_for(deceleration, ratio):
    """Above the threshold, each m/s2 costs `ratio` of the force that it would unassisted."""
    return NEWTONS_PER_MPS2 * np.minimum(deceleration, A_T + ratio * (deceleration - A_T))


def _trace(name, time, force, demand, *, seed, speed=100.0, grip=GRIP):
    """The car slows as demanded, until ABS holds it at `grip` with a 7 Hz ripple."""
    noise = np.random.default_rng(seed).normal
    cycling = np.cumsum(demand > grip) * (time[1] - time[0])
    deceleration = np.minimum(demand, grip) - 0.4 * np.sin(2 * np.pi * 7 * cycling)
    pressure = KPA_PER_MPS2 * np.minimum(demand, grip) - 2000 * np.sin(np.pi * 7 * cycling) ** 2
    speeds = speed - 3.6 * np.cumsum(deceleration) * (time[1] - time[0])
    channels = {
        "speed": (speeds, 0.02, "km/h"),
        "pedal_force": (force, 0.5, "N"),
        "deceleration": (deceleration, 0.05, "m/s2"),
        "front_pressure": (pressure, 20, "kPa"),
    }
    moving = speeds > 3
    noisy = {
        channel: Channel((values + noise(0, sigma, len(time)))[moving], unit)
        for channel, (values, sigma, unit) in channels.items()
    }
    return Trace(name, time[moving], noisy)


def slow_stop(number, *, ratio=1.0, rise_s=2.1, up_to=None, shape=1.0, rate=500, **car):
    """Deceleration rises to the limit in `rise_s`, or stays at `up_to`; then force creeps on."""
    grip = car.get("grip", GRIP)
    time = np.arange(0, 12, 1 / rate)
    pressed = np.maximum(time - PRESS_AT, 0)
    demand = grip * np.minimum(pressed / rise_s, 1) ** shape
    if up_to is None:
        beyond = np.maximum(pressed - rise_s, 0)
        force, demand = force_for(demand, ratio) + 30 * beyond, demand + beyond
    else:
        demand = np.minimum(demand, up_to)
        force = force_for(demand, ratio)
    return _trace(f"stop {number}", time, force, demand, seed=number, **car)


def reference(**how):
    return [slow_stop(number, **how) for number in range(1, 6)]


def fast_stop(*, deceleration=8.8, held=210.0, name="run", **car):
    """The force rises at 2,500 N/s, which is 500 mm/s of travel, then eases to `held`."""
    time = np.arange(0, 12, 1 / 500)
    force = np.interp(time - PRESS_AT, [0, 0.12, 0.3, 0.6], [0, 300, 300, held])
    demand = np.interp(time - PRESS_AT, [0, 0.3], [0, deceleration])
    trace = _trace(name, time, force, demand, seed=9, **car)
    return with_channel(trace, "pedal_travel", force[: len(trace.time)] * MM_PER_NEWTON, "mm")


def with_channel(trace, name, values, unit=None):
    samples = np.broadcast_to(np.asarray(values, dtype=float), trace.time.shape)
    channel = Channel(samples, trace.channels[name].unit if unit is None else unit)
    return replace(trace, channels={**trace.channels, name: channel})


def changed(trace, name, change):
    """`change` takes the time and the samples, and returns new samples."""
    return with_channel(trace, name, change(trace.time, trace.channels[name].samples))


def without(trace, name):
    return replace(trace, channels={k: v for k, v in trace.channels.items() if k != name})


def only(trace, rows):
    channels = {name: Channel(c.samples[rows], c.unit) for name, c in trace.channels.items()}
    return Trace(trace.name, trace.time[rows], channels)


def value_of(judgement, name):
    (measurement,) = (m for m in judgement.measurements if m.name == name)
    return measurement.value


def broken(judgement):
    """The names of the measurements that make a run invalid, without their runs."""
    return {m.name.partition("[")[0] for m in judgement.measurements if m.verdict == "invalid"}
