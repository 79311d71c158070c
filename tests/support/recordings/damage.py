"""What loggers and sensors do to a recording, and failing runs of each procedure to do it to."""

from dataclasses import dataclass, field, replace

import numpy as np

from ecuhil.core.rules.registry import pack_of, sheet_procedures
from ecuhil.core.trace import Channel, Trace
from ecuhil.recordings.track.columns import FLAG
from tests.support.recordings import r139_traces as r139
from tests.support.recordings import r140_traces as r140
from tests.support.recordings import r152_traces as r152

CODES = [
    raw
    for bits in (4, 7, 8, 10, 11, 12, 13, 14, 15, 16, 24, 32, 64)
    for raw in (2**bits - 1, 2**bits - 2, 2 ** (bits - 1) - 1, -(2 ** (bits - 1)))
] + [-1, 999, -999, 9999]
FACTORS = (1, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.001, 1 / 16, 1 / 256)
DECIDING = {
    "r139/category-a": ("pedal_force", "deceleration"),
    "r139/category-a-line-pressure": ("pedal_force", "front_pressure"),
    "r139/category-b": ("pedal_force", "deceleration", "speed"),
    "r140/slowly-increasing-steer": ("speed", "steering_angle", "lateral_acceleration"),
    "r140/sine-with-dwell": ("yaw_rate", "lateral_acceleration"),
    "r152/car-to-car": ("speed", "range", "brake_demand", "warning_optical"),
    "r152/pedestrian": ("speed", "range", "brake_demand", "lateral_offset"),
    "r152/false-reaction": ("speed", "range", "brake_demand"),
}
KINDS = ("spike", "run", "scatter", "code", "dropout", "constant", "freeze")


@dataclass(frozen=True)
class Case:
    procedure: str
    declared: dict
    runs: dict
    instants: tuple  # at which a measurement is taken
    scalable: dict = field(default_factory=dict)  # wrong factors that other channels give away

    def judged(self, runs=None):
        procedure = sheet_procedures()[self.procedure]
        edition = pack_of(self.procedure).editions[0]
        return procedure.judge(edition, runs or self.runs, procedure.declared(**self.declared))

    def damaged(self, chance):
        """The runs with one damage in one channel of one recording, and what that is."""
        key = list(self.runs)[-1] if chance.random() < 0.7 else chance.choice(list(self.runs))
        traces = list(self.runs[key])
        index = chance.integers(len(traces))
        every = ["time", *traces[index].channels]
        name = chance.choice(DECIDING[self.procedure] if chance.random() < 0.6 else every)
        traces[index], what = damaged(traces[index], name, self.instants, self.scalable, chance)
        return {**self.runs, key: traces}, f"{traces[index].name}: {what}"


def damaged(trace, name, instants, scalable, chance):
    values = (trace.time if name == "time" else trace.channels[name].samples).copy()
    kind = chance.choice(KINDS)
    is_flag = name != "time" and trace.channels[name].unit == FLAG
    if name in scalable and chance.random() < 0.15:
        factor = chance.uniform(*scalable[name])
        return r139.with_channel(trace, name, values * factor), f"{name} times {factor:.3f}"
    # For longer, an output that is on is just another ECU's.
    blip = kind == "constant" and name.startswith("warning")
    short = kind in KINDS[:4] or (kind == "constant" and is_flag)
    count = 1 if kind == "spike" else int(chance.integers(1, 6))
    if not short:
        count = len(values) if chance.random() < 0.15 else int(np.exp(chance.uniform(1.8, 6.5)))
    if blip:
        count = max(int(trace.time.searchsorted(trace.time[0] + chance.uniform(0, 0.14))), 1)
    first = int(chance.integers(len(values)))
    if chance.random() < 0.7:
        aim = chance.choice(instants) + chance.choice([0, 0.02, 0.2]) * chance.normal()
        first = int(trace.time.searchsorted(aim) - chance.integers(min(count, 700) + 1))
    first = int(np.clip(first, 0, len(values) - 1))
    part = values[first : first + count]
    size = max(np.ptp(values), 1.0) * 10 ** chance.uniform(-2, 1)
    if kind in ("spike", "run"):
        part += size * chance.choice([-1, 1])
    elif kind == "scatter":
        part += size * chance.normal(size=len(part))
    elif kind in ("code", "constant"):
        part[:] = float(CODES[chance.integers(len(CODES))]) * chance.choice(FACTORS)
    else:
        part[:] = 0.0 if kind == "dropout" else part[0]
    if is_flag and kind not in ("dropout", "freeze"):
        part[:] = 1.0
    what = f"{kind} of {len(part)} in {name} from {trace.time[first]:.3f} s, to {part[0]:g}"
    if name == "time":
        return replace(trace, time=values), what
    return r139.with_channel(trace, name, values), what


def with_noise(trace, seed=0, **channels):
    """Each is a unit, a level to add, and the noise's deviation."""
    chance = np.random.default_rng(seed)
    for name, (unit, level, deviation) in channels.items():
        old = trace.channels[name].samples if name in trace.channels else 0.0
        values = old + level + chance.normal(0, deviation, trace.time.size)
        trace = r139.with_channel(trace, name, values, unit)
    return trace


def held(trace, hz, *names, resolution=0.0):
    """As a slower source would give them."""
    source = trace.time.searchsorted(np.floor(trace.time * hz + 1e-6) / hz - 1e-9)
    channels = dict(trace.channels)
    for name in names:
        values = channels[name].samples[source]
        values = np.round(values / resolution) * resolution if resolution else values
        channels[name] = Channel(values, channels[name].unit)
    return Trace(trace.name, trace.time, channels)


def _equipped(stop, seed, active=0.0):
    extras = {"yaw_rate": ("deg/s", 0, 0.1), "brake_temperature": ("°C", 80, 0.2)}
    return r139.with_channel(with_noise(stop, seed, **extras), "bas_active", active, FLAG)


def _reference(**how):
    return [_equipped(stop, seed) for seed, stop in enumerate(r139.reference(**how))]


def _r139():
    van = {"f_t_n": 160, "p_t_kpa": 4000, "category": "N1", "max_mass_kg": 3500}
    instants = (1.0, 1.12, 1.8, 1.93, 2.8, 3.1, 4.6)  # t0, the knee, ABS and 15 km/h
    for ratio in (0.16, 0.64, 1.0):
        runs = {"reference_runs": _reference(ratio=ratio)}
        declared = {"f_t_n": 160, "a_t_mps2": 4}
        yield f"a, ratio {ratio}", Case("r139/category-a", declared, runs, instants)
        yield f"pressure, {ratio}", Case("r139/category-a-line-pressure", van, runs, instants)
    declared = {"pedal_speed_mm_s": 500, "pedal_interval_ms": 50}
    for name, mps2, active in (("narrow", 7.45, 1), ("weak", 7.2, 1), ("inactive", 8.8, 0)):
        stop = r139.fast_stop(deceleration=mps2)
        run = _equipped(stop, 9, active * (stop.time > 1.05))
        runs = {"reference_runs": _reference(), "runs": [run]}
        instants = (1.0, 1.8, 3.1, 4.3, 5.1)
        scalable = {} if name == "narrow" else {"deceleration": (0.8, 1.3)}  # it misses by < 1 %
        yield f"b, {name}", Case("r139/category-b", declared, runs, instants, scalable)


def _r140():
    declared = {"a_deg": 30, "amplitude_deg": 180, "max_mass_kg": 2000}
    # The zeroing, BOS, the lateral pulse, the peak, COS, and the instants of 7.1 and 7.2.
    instants = (1.5, 2.0, 2.2, 2.5, 3.3, r140.COS, r140.COS + 1, r140.COS + 1.75)
    swerves = {
        "slow": r140.swerve(early=39),
        "lingering": r140.swerve(-180, late=24),
        "sluggish": r140.swerve(displacement=1.76),
        "spinning": r140.swerve(early=80, late=60),
        "at 1 kHz": r140.swerve(early=37, rate_hz=1000),
        "from CAN": held(r140.swerve(late=26, rate_hz=500), 100, "yaw_rate", resolution=0.05),
    }
    extras = {
        "pedal_force": ("N", 0, 0.5),
        "accelerator": ("%", 0, 0),
        "esc_lamp": (FLAG, 0, 0),
        "esc_off_lamp": (FLAG, 0, 0),
    }
    for name, swerve in swerves.items():
        runs = {"runs": [with_noise(swerve, **extras)]}
        yield f"swerve, {name}", Case("r140/sine-with-dwell", declared, runs, instants)
    rolling = r139.with_channel(r140.swerve(displacement=1.95), "roll_angle", 0.0, "deg")
    rolling = r139.changed(rolling, "roll_angle", lambda t, _: 5 * r140.bump(t, 2.5, 0.2))
    runs = {"runs": [with_noise(rolling, roll_angle=("deg", 0, 0.02))]}
    yield "swerve, rolling", Case("r140/sine-with-dwell", declared, runs, instants)
    runs, scalable = {"runs": [r140.driven(grip=0.42)]}, {"lateral_acceleration": (1, 2.5)}
    yield "swerve, driven", Case("r140/sine-with-dwell", declared, runs, instants, scalable)
    # These runs have no limit to miss, only conditions.
    for name, how in (("speed", 82.4), ("rate", 15.3), ("up_to_g", 0.41)):
        runs = {"runs": [r140.ramp(29.0, 1, **{name: how}), *r140.ramps()[1:]]}
        yield f"ramp, {name}", Case("r140/slowly-increasing-steer", {}, runs, (1.5, 2, 3, 4.9, 5.3))


def _measured(trace):
    extras = {
        "speed": ("km/h", 0, 0.05),
        "range": ("m", 0, 0.02),
        "yaw_rate": ("deg/s", 0, 0.1),
        "pedal_force": ("N", 0, 0.5),
        "accelerator": ("%", 12, 0),
        "driver_input": (FLAG, 0, 0),
    }
    return with_noise(trace, **extras)


def jerking(trace, *spans, mps2=3.0):
    """With these demands too, and the speed that they cost, which it had in hand before."""
    asked = mps2 * sum((trace.time >= on - 1e-9) & (trace.time < off - 1e-9) for on, off in spans)
    period = trace.time[1] - trace.time[0]
    spare = np.cumsum(asked[::-1])[::-1] * period
    ahead = np.cumsum(spare[::-1])[::-1] * period
    for name, more in (("brake_demand", asked), ("speed", 3.6 * spare), ("range", ahead)):
        trace = r152.with_channel(trace, name, trace.channels[name].samples + more)
    return trace


def _r152():
    at_42 = {"category": "M1", "load": "laden", "speed_kmh": 42}
    car, child = at_42 | {"target_speed_kmh": 0}, at_42 | {"width_m": 1.8}
    moving = at_42 | {"speed_kmh": 60, "target_speed_kmh": 20}
    one_mode = r152.with_channel(r152.run(), "warning_optical", 0.0)
    late_jerk = jerking(r152.with_channel(r152.run(38.5), "warning_optical", 0.0), (5.35, 5.65))
    warned = r152.passing()
    for mode in ("warning_acoustic", "warning_optical"):
        warned = r152.with_channel(warned, mode, lambda time, _: abs(time - 6) < 0.15)
    cases = {
        "weak": ("car-to-car", car, r152.run(braking_ttc=1.5, mps2=4.8)),
        "weak, at 20 Hz": ("car-to-car", car, r152.run(braking_ttc=1.5, mps2=4.5, rate_hz=20)),
        "weak, lagging": ("car-to-car", car, r152.lagging(r152.run(braking_ttc=2, mps2=4.5))),
        "late, lagging": ("car-to-car", car, r152.lagging(r152.run(braking_ttc=1.4, lead=0.5))),
        "hits, lagging": ("car-to-car", car, r152.lagging(r152.run(braking_ttc=0.92))),
        "late": ("car-to-car", car, r152.run(lead=0.65)),
        "late, at 500 Hz": ("car-to-car", car, r152.run(lead=0.7, rate_hz=500)),
        "one mode": ("car-to-car", car, one_mode),
        "late jerk": ("car-to-car", car | {"warning_jerk_s": 0.3}, late_jerk),
        "hits": ("car-to-car", car, r152.run(braking_ttc=0.66)),
        "touches": ("car-to-car", car | {"load": "unladen"}, r152.run(braking_ttc=0.7)),
        "touches, moving": ("car-to-car", moving, r152.run(59, 19, braking_ttc=0.68)),
        "child, hit": ("pedestrian", child, r152.crossing(41, braking_ttc=0.66)),
        "child, weak": ("pedestrian", child, r152.crossing(41, braking_ttc=1.5, mps2=4.8)),
        "child, late": ("pedestrian", child, r152.crossing(41, lead=-0.15)),
        "false warning": ("false-reaction", at_42, warned),
        "false braking": ("false-reaction", at_42, jerking(r152.passing(38), (5.8, 6.1))),
    }
    instants = (3.0, 5.1, 5.3, 5.5, 6.0, 6.34, 7.0, 7.3, 7.4, 7.55, 7.85)
    scalable = {"brake_demand": (1.25, 2)}
    for name, (procedure, declared, trace) in cases.items():
        for kind, each in (("exact", trace), ("measured", _measured(trace))):
            case = Case(f"r152/{procedure}", declared, {"runs": [each]}, instants, scalable)
            yield f"{name}, {kind}", case


def failing_cases():
    return dict([*_r139(), *_r140(), *_r152()])


def passes_after_damage(cases, seed, count):
    """Each procedure is damaged equally often."""
    by_procedure = {}
    for name, case in cases.items():
        by_procedure.setdefault(case.procedure, []).append(name)
    groups = list(by_procedure.values())
    for number in range(count):
        chance = np.random.default_rng([seed, number])
        name = chance.choice(groups[number % len(groups)])
        runs, what = cases[name].damaged(chance)
        if cases[name].judged(runs).verdict == "pass":
            yield f"{name}: {what}"
