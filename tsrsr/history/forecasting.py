"""Fits the learning-curve model: at each of a few steps, a Bayesian regression of what is to come.

The steps are fitted from the last to the first. So a run that was stopped later teaches the
earlier steps too, through its own forecast.
"""

import math
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from tsrsr.history.curves import Curve
from tsrsr.history.stopping import Checkpoint, Scale, StoppingRule, summary
from tsrsr.support.arrays import Array

_CHECKPOINTS = 16
MOST_RUNS = 60  # the newest finished ones, and as many stopped ones
_CHANCE, _GRACE = 0.07, 0.12  # of beating the best, to go on; and the share of steps that all get
_SOFTNESS, _WORST = 0.15, 100  # the scale's offset in median gaps, and its end in offsets
_REFERENCE = 0.15  # the quantile of the levels that they are measured from
# For a constant, the level and its change. They were fitted to networks' and boosted trees' curves.
_PRIOR_MEAN, _PRIOR_STD = np.array([0.0, -0.1, 0.5]), np.array([0.12, 0.2, 0.15])
_NOISE_STD, _PRIOR_RUNS = np.array([0.06, 0.13, 0.2]), 1.5
_ECHO = 3  # A stopped run's forecast partly repeats the model, so its variance counts this often.


class Run(NamedTuple):
    curve: Curve
    loss: float  # the final value with the sign that makes lower better; NaN if it has none


def fit_stopping_rule(runs: Sequence[Run], best: float | None, sign: float) -> StoppingRule:
    """Runs come in order. ``best`` is the loss to beat, and ``sign`` makes a value a loss."""
    unfinished = takewhile(lambda run: math.isnan(run.loss), reversed(runs))
    fruitless = sum(len(run.curve.steps) for run in unfinished)
    finished = [run for run in runs if math.isfinite(run.loss)][-MOST_RUNS:]
    stopped = [run for run in runs if math.isnan(run.loss)][-MOST_RUNS:]
    scale = _scale(finished, stopped, sign)
    if scale is None:
        return StoppingRule()
    runs = finished + stopped
    longest = max((run.curve.steps for run in finished or runs), key=lambda steps: steps[-1])
    first = min(run.curve.steps[0] for run in runs)
    origin = first - (longest[1] - longest[0] if len(longest) > 1 else 1)
    places = np.unique(np.geomspace(1, len(longest), _CHECKPOINTS).round().astype(int)) - 1
    steps = sorted({first, *(longest[i] for i in places.tolist())})

    ends = np.array([run.curve.steps[-1] for run in runs])
    finals = np.array([scale.of_loss(run.loss) for run in finished] + [np.nan] * len(stopped))
    doubts = np.zeros(len(runs))
    checkpoints: list[Checkpoint] = []
    for step in reversed(steps):
        rows = np.flatnonzero(ends >= step)
        seen = np.array(
            [summary(scale, runs[i].curve.steps, runs[i].curve.values, step, origin) for i in rows]
        )
        lengths = ends[: len(finished)][ends[: len(finished)] >= step]
        horizon = float(np.median(lengths)) if len(lengths) else 2 * longest[-1] - origin
        known = ~np.isnan(finals[rows])
        progress = (step - origin) / (horizon - origin)
        chance = _CHANCE * (1 - progress) * 0.5 ** (fruitless / len(longest)) * (progress >= _GRACE)
        checkpoint = _checkpoint(step, progress, chance, seen, known, finals[rows], doubts[rows])
        for i, features in zip(rows[~known], seen[~known].tolist(), strict=True):
            finals[i], doubts[i] = checkpoint.forecast(*features)
        checkpoints.insert(0, checkpoint)
    if best is None or not finished:
        return StoppingRule(scale, checkpoints, origin)
    return StoppingRule(scale, checkpoints, origin, longest[-1], scale.of_loss(best))


def _checkpoint(
    step: float,
    progress: float,
    chance: float,
    seen: Array,
    known: Array,
    finals: Array,
    doubts: Array,
) -> Checkpoint:
    doublings = -math.log2(progress)  # of the training so far, that are still to come
    levels, changes = seen.T
    reference, left = float(np.quantile(levels, _REFERENCE)), doublings + 0.05
    prior_mean = _PRIOR_MEAN * [0, doublings, min(doublings, 2)]
    prior_precision = np.diag(1 / (_PRIOR_STD**2 * [left**2, left, left]))
    shape = _NOISE_STD**2 * left
    F = np.column_stack([np.ones(len(seen)), levels - reference, changes])[known]
    gains, doubts = (finals - levels)[known] - F @ prior_mean, doubts[known]
    size, base, exact = 1.0, F**2 @ shape, doubts == 0
    for _ in range(3):  # The weights and the size of the noise are estimated in turn.
        precisions = 1 / (size * base + _ECHO * doubts**2)
        covariance = np.linalg.inv(prior_precision + F.T * precisions @ F)
        weights = covariance @ (F.T @ (precisions * gains))
        misses = ((gains - F @ weights) ** 2 + np.einsum("ij,jk,ik->i", F, covariance, F)) / base
        size = (_PRIOR_RUNS + np.minimum(misses[exact], 9 * size).sum()) / (
            _PRIOR_RUNS + exact.sum()
        )
    numbers = (prior_mean + weights).tolist(), covariance.tolist(), (size * shape).tolist()
    return Checkpoint(step, reference, *numbers, chance)


def _scale(finished: Sequence[Run], stopped: Sequence[Run], sign: float) -> Scale | None:
    """None while it is unknown how the reports bear on the final value."""
    thinned = [
        run.curve.values[:: 1 + len(run.curve.values) // 50] + run.curve.values[-1:]
        for run in (*finished, *stopped)
    ]
    finite = [[value for value in values if math.isfinite(value)] for values in thinned]
    if not any(finite):
        return None
    pairs = [(run.loss, v) for run, v in zip(finished, finite, strict=False) if v]
    factor, shift = sign, 0.0
    # The final value is usually the last report or the best. Else it is another measure.
    apart = [abs(sign * loss - v[-1]) > 1.5 * (max(v) - min(v)) for loss, v in pairs]
    if 2 * sum(apart) > len(apart):
        losses, lasts = np.array([(loss, v[-1]) for loss, v in pairs]).T
        if len(pairs) < 3 or not np.ptp(lasts) or not np.ptp(losses):
            return None
        factor = math.copysign(losses.std() / lasts.std(), np.corrcoef(losses, lasts)[0, 1])
        shift = float(losses.mean() - factor * lasts.mean())
    curves = [factor * np.array(values) + shift for values in finite if values]
    finals = [run.loss for run in finished]
    least = min(finals or [float(curve.min()) for curve in curves])
    gaps = np.array([curve[-1] for curve in curves] + [curve[0] for curve in curves]) - least
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return None
    offset = _SOFTNESS * float(np.median(gaps))
    worst = least + min(3 * float(gaps.max()), _WORST * offset)
    return Scale(float(factor), shift, least, offset, worst)
