"""Finds out from the finished runs what a study's reports and steps mean."""

import math
from collections.abc import Sequence

import numpy as np

from tsrsr.history.curves import Curve
from tsrsr.history.stopping import Measure
from tsrsr.support.arrays import Array

_ROUNDING = 0.02  # A report stands for a result within this share of the results' spread.
_RELATED = 1.9  # Kendall's τ in standard deviations. Four runs in the same order reach it.


def measure_of(curves: Sequence[Curve], losses: Array, sign: float) -> Measure | None:
    """None while it is unknown how the reports bear on the results. Each has a finite report."""
    reports = [[sign * v for v in curve.values if math.isfinite(v)] for curve in curves]
    lasts, bests = np.array([(each[-1], min(each)) for each in reports]).T
    origin = _origin(curves)
    tolerance = _ROUNDING * np.median(abs(losses - np.median(losses))) + 1e-6 * abs(losses)
    if (abs(bests - losses) <= tolerance).all():
        return Measure(sign, 0.0, True, origin)
    at_best, at_last = (np.mean(abs(each - losses) <= tolerance) for each in (bests, lasts))
    if max(at_best, at_last) > 0.5:
        return Measure(sign, 0.0, bool(at_best > at_last), origin)
    slope = _slope(lasts, losses)
    if slope is None:
        return None
    return Measure(sign * slope, float(np.median(losses - slope * lasts)), False, origin)


def _slope(x: Array, y: Array) -> float | None:
    """Theil and Sen's, if the two are related beyond chance."""
    n, (i, j) = len(x), np.triu_indices(len(x), 1)
    dx, dy = x[i] - x[j], y[i] - y[j]
    if abs(np.sign(dx) @ np.sign(dy)) <= _RELATED * math.sqrt(n * (n - 1) * (2 * n + 5) / 18):
        return None
    differ = (dx != 0) & (dy != 0)
    return float(np.median(dy[differ] / dx[differ]))


def _origin(curves: Sequence[Curve]) -> float | None:
    """Steps show progress only if the runs agree better in them than in their counts of reports.

    Where steps are updates and the batch size is tuned, it is the other way round.
    """
    strides = [curve.steps[1] - curve.steps[0] for curve in curves if len(curve.steps) > 1]
    origin = min(curve.steps[0] for curve in curves) - min(strides, default=1)
    by_step = np.log([curve.steps[-1] - origin for curve in curves])
    by_count = np.log([len(curve.steps) for curve in curves])
    return origin if by_step.std() < by_count.std() - 1e-9 else None
