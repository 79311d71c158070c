"""What a recorded pass rests on must be borne out: the demand by the speed, a warning by itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecuhil.analysis.plausibility import SHORT_RUN, Flaw, runs_of
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges.reaction import NEVER, Span
from ecuhil.packs.r152.judges.run import KMH_PER_MPS, Run

BRAKE_LAG_S = 0.5

# Brakes deliver this share of a demand, up to the deceleration that UN R13-H asks of every car,
# and this share of a rise in it.
_SHARE, _ASSURED_MPS2, _RISE_SHARE, _FAINTEST_RISE_MPS2 = 0.85, 6.43, 0.5, 0.1
_WINDOWS_S, _STANDARD_ERRORS = (0.15, 0.3, 0.6, 1.2), 3.0

# A longer pulse warns by itself. So does a gong, if its mode then rests until the braking.
_LONGEST_BLIP_S, _SHORTEST_GONG_S = 0.4, 0.15
_RHYTHM_SLACK = 1.25


def unproven_demand(edition: R152Edition, run: Run, end: float) -> Iterator[Flaw]:
    """A code or a wrong scale reaches 5.0 m/s2 too, but the car does not follow it."""
    time, demand = run.time, run.reaction.demand
    braking = (time >= run.reaction.braking_from) & (time <= end)
    unproven = []
    for first, beyond in runs_of(braking & (demand >= edition.least_demand_mps2)).tolist():
        start, stop = float(time[first]), float(time[beyond - 1])
        asked = float(np.median(demand[first:beyond]))
        due = min(asked, _ASSURED_MPS2)
        before = _deceleration(run, start - _WINDOWS_S[1], start)
        rise = _RISE_SHARE * (due - demand[max(first - 1, 0)]) - _FAINTEST_RISE_MPS2
        shown = _deceleration(run, start, min(stop + BRAKE_LAG_S, end))
        if shown >= max(_SHARE * due, min(before + rise, due)):
            return
        unproven.append(
            Flaw(
                "brake_demand",
                first,
                f"asks for {asked:.1f} m/s2, while the speed shows {shown:.1f} m/s2",
                'Check its scale, whether this is a code for "not available", and the grip of the '
                "surface.",
            )
        )
    yield from unproven[:1]


def _deceleration(run: Run, start: float, end: float) -> float:
    """The greatest that a line through the speeds shows beyond their scatter."""
    rows = (run.time >= start) & (run.time <= end)
    both = np.array([run.time[rows], run.speed[rows] / KMH_PER_MPS])
    greatest = 0.0
    for window_s in _WINDOWS_S:
        width = max(round(window_s / _period(run)), SHORT_RUN) + 1
        if width <= both.shape[1]:
            windows = sliding_window_view(both, width, axis=1)[:, :: max(width // 20, 1)]
            time, speed = windows - windows.mean(axis=2, keepdims=True)
            spread = np.maximum((time**2).sum(axis=1), np.finfo(float).eps)
            slope = (time * speed).sum(axis=1) / spread
            scatter = ((speed - slope[:, None] * time) ** 2).sum(axis=1) / (width - 2)
            error = np.sqrt(scatter / spread)
            greatest = max(greatest, float((-slope - _STANDARD_ERRORS * error).max()))
    return greatest


def early_blips(edition: R152Edition, run: Run, end: float, lead_s: float) -> Iterator[Flaw]:
    """Pulses out of step with the rest of their mode, without which the warning is too late."""
    reaction, modes, blips = run.reaction, dict(run.reaction.modes), []
    for mode, onset in reaction.warning(end).items():
        own = [span for span in modes[mode] if span.on >= onset]
        is_jerk = mode == "haptic" and reaction.jerk_s
        if not is_jerk and _starts_with_blip(own, reaction.braking_from, _period(run)):
            modes[mode] = [span for span in modes[mode] if span != own[0]]
            blips.append((own[0], mode))
    onsets = [*replace(reaction, modes=modes).warning_onsets(end), *[NEVER] * edition.least_modes]
    if blips and round(reaction.braking_from - onsets[edition.least_modes - 1], 6) < lead_s:
        blip, mode = min(blips)
        yield Flaw(
            f"warning_{mode}",
            int(run.time.searchsorted(blip.on)),
            f"is on for {blip.off - blip.on:.2f} s, out of step with what follows. Without that "
            "pulse, the warning is too late",
        )


def _starts_with_blip(spans: list[Span], braking: float, period: float) -> bool:
    edges = np.minimum(np.ravel(spans), spans[-1].on + 2 * _LONGEST_BLIP_S)
    lengths, pauses = np.diff(edges)[::2], np.diff(edges)[1::2]
    resumes = len(spans) > 1 and spans[1].on < braking
    if round(lengths[0], 6) >= (_LONGEST_BLIP_S if resumes else _SHORTEST_GONG_S):
        return False
    if not pauses.size:
        return True
    later = pauses[1:][pauses[1:] <= readings.LONGEST_PAUSE_S + period]
    in_rhythm = pauses[0] <= max(_RHYTHM_SLACK * later.max(initial=0) + period, lengths[0] / 2)
    # Two beeps may be all that there is time for, before the warning ends or turns steady.
    twins = abs(lengths[1] - lengths[0]) <= 1.5 * period and all(lengths[2:] >= _LONGEST_BLIP_S)
    return not (in_rhythm or twins)


def _period(run: Run) -> float:
    return float(run.time[-1] - run.time[0]) / (len(run.time) - 1)
