"""Curves for plots, with no more points than a page can show."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ecuhil.core.judgement import Curve

MOST_POINTS = 300


def curve(
    label: str,
    x: ArrayLike,
    y: ArrayLike,
    style: Literal["measured", "faint", "limit", "points", "steps"] = "measured",
) -> Curve:
    """Of a long curve, the ends and each stretch's lowest and highest point: no peak is lost."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(ys) > MOST_POINTS and style != "points":
        count = MOST_POINTS // 2 - 1
        size, longer = divmod(len(ys), count)
        bounds = np.arange(count + 1) * size + np.minimum(np.arange(count + 1), longer)
        # A row for each stretch. A shorter one repeats its last point.
        rows = np.minimum(bounds[:-1, None] + np.arange(size + 1), bounds[1:, None] - 1)
        peaks = [rows[np.arange(count), pick(ys[rows], axis=1)] for pick in (np.argmin, np.argmax)]
        kept = {0, len(ys) - 1, *np.concatenate(peaks).tolist()}
        if style == "steps":  # a level lasts until the next point, so keep where it ends
            changes = np.flatnonzero(np.diff(ys)) + 1
            following = np.searchsorted(changes, sorted(kept), side="right")
            kept |= set(changes[following[following < len(changes)]])
        xs, ys = xs[sorted(kept)], ys[sorted(kept)]
    return Curve(label, xs.tolist(), ys.tolist(), style)
