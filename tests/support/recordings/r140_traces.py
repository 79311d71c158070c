"""Made-up R140 recordings, whose answers are known in closed form."""

import numpy as np

from ecuhil.core.trace import Channel, Trace

G = 9.80665
STEER_AT = 2.0
COS = STEER_AT + 1 / 0.7 + 0.5
UNITS = {
    "speed": "km/h",
    "steering_angle": "deg",
    "yaw_rate": "deg/s",
    "lateral_acceleration": "m/s2",
}


def _trace(name, time, seed, *clean):
    """Adds offsets, noise and a vibration at 14 Hz."""
    noise = np.random.default_rng(seed)
    errors = [(0, 0.02, 0), (2.5, 0.1, 0), (-1.5, 0.1, 1.5), (0.3, 0.03, 0.8)]
    shake = np.sin(2 * np.pi * 14 * time)
    channels = {
        channel: Channel(values + offset + noise.normal(0, sd, time.size) + size * shake, unit)
        for (channel, unit), values, (offset, sd, size) in zip(
            UNITS.items(), clean, errors, strict=True
        )
    }
    return Trace(name, time, channels)


def bump(time, at, width):
    return np.exp(-(((time - at) / width) ** 2))


def swerve(amplitude=180.0, early=10.0, late=5.0, displacement=2.5, *, name="run", **how):
    """The second yaw peak, 30 deg/s, is smaller than the first. `early` and `late` are in %."""
    time = np.arange(0, 7.5, 1 / how.get("rate_hz", 200))
    omega, dwell = 2 * np.pi * how.get("frequency", 0.7), how.get("dwell", 0.5)
    since = time - STEER_AT
    phase = omega * (since - np.clip(since - 1.5 * np.pi / omega, 0, dwell))
    steering = amplitude * np.sin(np.clip(phase, 0, 2 * np.pi))
    tail = np.interp(time - COS, [0, 0.7, 1.2, 1.5], [0, early, early, late])
    yaw_rate = 45 * bump(since, 0.45, 0.2) - 30 * bump(since, 1.3, 0.25) - 0.3 * tail
    # A narrow pulse gives its area as a speed, for the time from its middle to BOS + 1.07 s.
    bos = np.arcsin(5 / abs(amplitude)) / omega
    pulse = bump(since, 0.5, 0.2) / (0.2 * np.sqrt(np.pi))
    lateral = displacement / (bos + 1.07 - 0.5) * pulse
    side = np.sign(amplitude)
    speed = how.get("speed", 80.0) - 4 * np.clip(since, 0, None)
    return _trace(name, time, 1, speed, steering, side * yaw_rate, side * lateral)


def driven(amplitude=180.0, a_deg=30.0, grip=0.9, ahead_m=0.0, name="run"):
    """By a single-track car with saturating tyres, so that the channels agree with each other."""
    mass, inertia, front_m, rear_m, front, rear, speed = 1500, 2600, 1.2, 1.5, 9e4, 14e4, 80 / 3.6
    base = front_m + rear_m
    wheels_at_a = 0.3 * G * (base / speed**2 + mass / base * (rear_m / front - front_m / rear))
    time = np.arange(0, 7.5, 1 / 200)
    since, omega = time - STEER_AT, 2 * np.pi * 0.7
    phase = omega * (since - np.clip(since - 1.5 * np.pi / omega, 0, 0.5))
    steering = amplitude * np.sin(np.clip(phase, 0, 2 * np.pi))
    held = grip * mass * G / base * np.array([rear_m, 1.3 * front_m])
    sideways, yaw, rows = 0.0, 0.0, []
    for wheels in steering / a_deg * wheels_at_a:
        slips = np.array([wheels * speed - sideways - front_m * yaw, rear_m * yaw - sideways])
        forces = held * np.tanh(slips / speed * (front, rear) / held)
        lateral, turning = forces.sum() / mass, forces @ (front_m, -rear_m) / inertia
        rows.append((np.degrees(yaw), lateral + ahead_m * turning))
        sideways, yaw = sideways + (lateral - speed * yaw) / 200, yaw + turning / 200
    return _trace(name, time, 1, 80 + 0 * time, steering, *np.transpose(rows))


def ramp(a_deg, number, rate=13.5, up_to_g=0.55, speed=80.0):
    """To the left if `a_deg` is positive."""
    time = np.arange(0, STEER_AT + up_to_g / 0.3 * abs(a_deg) / rate, 1 / 200)
    steering = np.sign(a_deg) * rate * np.clip(time - STEER_AT, 0, None)
    lateral = 0.3 * G * steering / abs(a_deg)
    yaw_rate = np.degrees(lateral / (speed / 3.6))
    return _trace(f"ramp {number}", time, number, speed + 0 * time, steering, yaw_rate, lateral)


def ramps(**how):
    """A is 30 deg."""
    angles = [29.0, 30.0, 29.5, -31.0, -30.0, -30.5]
    return [ramp(a_deg, number, **how) for number, a_deg in enumerate(angles, start=1)]
