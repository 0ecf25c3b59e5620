"""Forecasts of how an unfinished run would end, learned from the runs that did end.

Stopped runs teach it nothing: their forecasts would only repeat the model to itself.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tsrsr.history.curves import Curve
from tsrsr.history.measure import measure_of
from tsrsr.history.regression import Regression
from tsrsr.history.stopping import (
    Checkpoint,
    Measure,
    Stage,
    Trace,
    features,
    has_diverged,
    lag,
    longest_gap,
)
from tsrsr.support.arrays import Array

MOST_RUNS = 60  # the newest finished ones
_STAGES = 16
_UNIT = 0.15  # of lags, as a share of the median distance from the best result
# For a constant, the lag and its growth. They were fitted to networks' and boosted trees' curves.
_PRIOR_MEAN = np.array([0.0, -0.1, 0.5])
_COMMON_STD = np.array([0.12, 0.2, 0.15])
_SCATTER_STD = np.array([0.06, 0.13, 0.2])
_LEAST_LEFT = 0.05  # in doublings: a result can differ even from the last report
_JITTER_MARGIN = 1.2  # A result is as uncertain as this many jitters, however late the forecast.
_MOST_LAG = 7.0  # about 500 units, which keeps a diverged run's forecast finite
_SAME_LENGTH = 1.1  # Lengths within this factor differ by accident, not by their settings.
# Of the length's logarithm: what the settings' ranges may move it by, and its scatter.
_LENGTH_EFFECT, _LENGTH_SCATTER = 2.0, 0.15
_LENGTH_MARGIN = 1.5  # in standard deviations


class Run(NamedTuple):
    x: Array  # its settings, as the model's features
    curve: Curve
    loss: float  # the result with the sign that makes lower better; NaN if it has none


def fit_forecaster(finished: Sequence[Run], sign: float) -> "Forecaster | None":
    """None until finished runs show how reports bear on results. ``sign`` makes a value a loss."""
    runs = [run for run in finished if any(map(math.isfinite, run.curve.values))]
    if not runs:
        return None
    best = min(runs, key=lambda run: run.loss)
    runs = [run for run in runs[:-MOST_RUNS] if run is best] + runs[-MOST_RUNS:]
    with np.errstate(over="ignore", invalid="ignore"):  # A diverged training's loss can be huge.
        measure = measure_of([run.curve for run in runs], np.array([r.loss for r in runs]), sign)
        return measure and Forecaster(runs, measure)


class Forecaster:
    """At each of a few stages of training, a regression of how much a run's lag will yet change."""

    def __init__(self, runs: Sequence[Run], measure: Measure):
        self.runs, self.measure = runs, measure
        self.usual_gap = max(longest_gap(run.curve.values) for run in runs)
        self._X, losses = np.array([run.x for run in runs]), np.array([run.loss for run in runs])
        self._traces = [measure.trace(run.curve.steps, run.curve.values) for run in runs]
        self._lengths = [measure.place(run.curve.steps, len(run.curve.steps) - 1) for run in runs]
        self.longest, self._least, self._worst = max(self._lengths), losses.min(), losses.max()
        self._best = int(losses.argmin())
        self._jitter = _jitter(runs, measure)
        self._unit = max(_unit(self._traces, losses), self._jitter)
        self._finals = np.array([self.final_lag(loss) for loss in losses.tolist()])
        self._length_model = _length_model(self._X, np.array(self._lengths))
        self.stages = [self._stage(progress) for progress in self._progresses()]
        self._regressions: dict[Stage, Regression] = {}
        self._forecasts: dict[Any, tuple[float, float] | None] = {}

    def final_lag(self, loss: float) -> float:
        return lag(loss, float(self._least), self._unit)

    def length_at(self, x: Array) -> float:
        """The most training that a run is likely to have. Too little would make it seem behind."""
        if self._length_model is None:
            return self.longest
        mean, covariance = self._length_model.weights_at(x)
        f = np.append(1.0, x)
        high = mean @ f + _LENGTH_MARGIN * math.sqrt(f @ covariance @ f)
        return self.longest * math.exp(min(high, 50))

    def checkpoint(self, stage: Stage, x: Array) -> Checkpoint:
        doublings = -math.log2(stage.progress)  # of the training so far, that are still to come
        prior = _PRIOR_MEAN * [0, doublings, min(doublings, 2)]
        if stage not in self._regressions:
            lags = list(map(stage.lags, self._traces, self._lengths))
            F, left = np.array([features(*each) for each in lags]), doublings + _LEAST_LEFT
            changes = self._finals - [now for now, _ in lags] - F @ prior
            common = _COMMON_STD**2 * [left**2, left, left]
            jitter = _JITTER_MARGIN * self._jitter / self._unit
            scatter = _SCATTER_STD**2 * left + [jitter**2, 0, 0]
            self._regressions[stage] = Regression(self._X, F, changes, common, scatter)
        weights, covariance = self._regressions[stage].weights_at(x)
        return Checkpoint(stage, (prior + weights).tolist(), covariance.tolist())

    def forecast(self, x: Array, curve: Curve) -> tuple[float, float] | None:
        """The likely final loss, and the spread on its good side, which could draw a pick."""
        key = x.tobytes(), len(curve.steps), curve.values[0], curve.values[-1]
        if key not in self._forecasts:
            self._forecasts[key] = self._forecast(x, curve)
        return self._forecasts[key]

    def _forecast(self, x: Array, curve: Curve) -> tuple[float, float] | None:
        trace = self.measure.trace(curve.steps, curve.values)
        if not trace.places:
            return None
        length = max(self.length_at(x), trace.places[-1])
        progresses = [stage.progress for stage in self.stages]
        reached = bisect_right(progresses, trace.places[-1] / length * (1 + 1e-9))
        mean, std = self.checkpoint(self.stages[max(reached - 1, 0)], x).forecast(trace, length)
        if has_diverged(curve.values, self.usual_gap) and not self.measure.keeps_best:
            mean = max(mean, self.final_lag(float(self._worst)))
        mean = max(-_MOST_LAG, min(mean, _MOST_LAG))
        likely, good = (self._least + self._unit * math.sinh(z) for z in (mean, mean - min(std, 5)))
        return float(likely), float(likely - good)

    def _progresses(self) -> list[float]:
        """Geometrically spaced, at reports of the run that has the most."""
        i = max(range(len(self.runs)), key=lambda i: len(self._traces[i].places))
        places = np.array(self._traces[i].places)
        chosen = np.unique(np.geomspace(1, len(places), _STAGES).round().astype(int)) - 1
        return (places[chosen] / self._lengths[i]).tolist()

    def _stage(self, progress: float) -> Stage:
        def levels(progress: float) -> list[float]:
            pairs = zip(self._traces, self._lengths, strict=True)
            return [trace.level(progress * length) for trace, length in pairs]

        now, earlier = levels(progress), levels(progress / 2)
        return Stage(progress, min(now), min(earlier), now[self._best], self._unit)


def _unit(traces: Sequence[Trace], losses: Array) -> float:
    """The least difference that counts. First reports keep it from shrinking as results agree."""
    gaps = abs(np.append(losses, [trace.losses[0] for trace in traces]) - losses.min())
    spread = np.median(gaps[gaps > 0]) if gaps.any() else 1.0
    return float(np.clip(_UNIT * spread, 1e-300, 1e300))


def _jitter(runs: Sequence[Run], measure: Measure) -> float:
    """How far a report typically lies from the line through its neighbours, late in a run."""
    tails = [list(filter(math.isfinite, r.curve.values[len(r.curve.values) // 2 :])) for r in runs]
    bends = [np.median(abs(np.diff(tail, 2))) / 2 for tail in tails if len(tail) > 3]
    return float(np.nan_to_num(abs(measure.factor) * np.median(bends))) if bends else 0.0


def _length_model(X: Array, lengths: Array) -> Regression | None:
    """Of the logarithm of a run's length, as a share of the longest. None if all are alike."""
    if lengths.max() <= _SAME_LENGTH * lengths.min():
        return None
    d = X.shape[1]
    common = np.append(_LENGTH_EFFECT**2, np.full(d, _LENGTH_EFFECT**2 / max(d, 1)))
    scatter = np.append(_LENGTH_SCATTER**2, np.zeros(d))
    F = np.column_stack([np.ones(len(X)), X])
    return Regression(X, F, np.log(lengths / lengths.max()), common, scatter)
