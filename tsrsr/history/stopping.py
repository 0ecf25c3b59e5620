"""The rule that follows one run, and says when to stop it.

This module is sent to workers by value, so it uses the standard library alone. `forecasting` fits
its numbers, and `policy` sets its threshold.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, groupby, takewhile
from statistics import median
from typing import NamedTuple

Numbers = Sequence[float]

_WINDOW, _MOST_SMOOTHED = 0.15, 15  # a share of the steps so far, and a number of reports
_FAR = 5.0  # A larger lag says nothing more about how a run goes on.


class Trace(NamedTuple):
    """A curve's finite reports as losses, by how much training lay behind each."""

    places: Numbers
    losses: Numbers

    def level(self, at: float) -> float:
        """The median of the reports just before a place, or else a value between two reports."""
        places, losses = self
        end = bisect_right(places, at * (1 + 1e-9))
        start = max(bisect_left(places, (1 - _WINDOW) * at), end - _MOST_SMOOTHED)
        if end - start >= 3:
            return median(losses[start:end])
        if end in (0, len(places)):
            return losses[max(end - 1, 0)]
        share = max(at - places[end - 1], 0) / (places[end] - places[end - 1])
        return (1 - share) * losses[end - 1] + share * losses[end]


class Measure(NamedTuple):
    """How a study's reports bear on its results."""

    factor: float  # A reported value v stands for the loss factor · v + shift.
    shift: float
    keeps_best: bool  # whether a result is the best report, and not the last
    origin: float | None  # the step at which training starts, or None to count the reports

    def place(self, steps: Numbers, i: int) -> float:
        return i + 1 if self.origin is None else steps[i] - self.origin

    def trace(self, steps: Numbers, values: Numbers) -> Trace:
        rows = [i for i, value in enumerate(values) if math.isfinite(value)]
        losses = [self.factor * values[i] + self.shift for i in rows]
        places = [self.place(steps, i) for i in rows]
        return Trace(places, list(accumulate(losses, min)) if self.keeps_best else losses)


class Stage(NamedTuple):
    """A share of the training, with the leading levels there and at half of it."""

    progress: float
    lead: float
    earlier_lead: float
    winner: float  # the level of the run that ended best
    unit: float  # of lags

    def lags(self, trace: Trace, length: float) -> tuple[float, float]:
        """How far a run is behind, and how much that has grown since half as much training."""
        at = self.progress * length
        now = lag(trace.level(at), self.lead, self.unit)
        return now, now - lag(trace.level(at / 2), self.earlier_lead, self.unit)


def lag(loss: float, lead: float, unit: float) -> float:
    """On this scale, differences among good runs count as much as those among poor ones."""
    return math.asinh(max(-1e30, min((loss - lead) / unit, 1e30)))


def features(now: float, growth: float) -> tuple[float, float, float]:
    return 1.0, max(-_FAR, min(now, _FAR)), max(-_FAR, min(growth, _FAR))


class Checkpoint(NamedTuple):
    """A belief about the weights that take a run's features at a stage to its final lag."""

    stage: Stage
    weights: Numbers
    covariance: Sequence[Numbers]

    def forecast(self, trace: Trace, length: float) -> tuple[float, float]:
        """The mean and standard deviation of the final lag."""
        now, growth = self.stage.lags(trace, length)
        f = features(now, growth)
        variance = _dot([_dot(row, f) for row in self.covariance], f)
        return now + _dot(self.weights, f), math.sqrt(max(variance, 1e-12))


def _dot(a: Numbers, b: Numbers) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def longest_gap(values: Numbers) -> int:
    """The most reports in a row that are not finite."""
    gaps = (len(list(run)) for is_finite, run in groupby(values, math.isfinite) if not is_finite)
    return max(gaps, default=0)


def has_diverged(values: Numbers, usual_gap: float) -> bool:
    """Whether the reports have been NaN or infinite for far longer than runs recover from."""
    gap = len(list(takewhile(lambda value: not math.isfinite(value), reversed(values))))
    if not 2 * usual_gap + 1 < gap < len(values):  # A metric may begin as NaN.
        return False
    return gap > 2 * longest_gap(values[:-gap]) + 1


class Race(NamedTuple):
    """What one run is up against."""

    measure: Measure
    checkpoints: Sequence[Checkpoint]
    length: float  # the most training that the run is likely to have
    horizon: float  # the place past which nothing is known
    best: float  # the final lag to beat
    threshold: float  # the least chance of that for which a whole training is worth its cost

    def is_lost(self, trace: Trace) -> bool:
        if not trace.places or trace.places[-1] >= self.horizon:
            return False
        at = self.reached(trace.places[-1])
        if not at:
            return False
        checkpoint = self.checkpoints[at - 1]
        stage = checkpoint.stage
        if trace.level(stage.progress * self.length) <= stage.winner:  # whatever the forecast
            return False
        mean, std = checkpoint.forecast(trace, self.length)
        chance = 0.5 * math.erfc((mean - self.best) / std / math.sqrt(2))
        return chance < self.threshold * (1 - stage.progress)

    def reached(self, place: float) -> int:
        """How many checkpoints lie at or before a place."""
        progress = place / self.length * (1 + 1e-9)
        return bisect_right(self.checkpoints, progress, key=lambda each: each.stage.progress)


class StoppingRule:
    """Stops a run that has diverged, or whose chance to win is too small for its steps to come."""

    def __init__(self, usual_gap: float = math.inf, race: Race | None = None):
        self._usual_gap, self._race = usual_gap, race
        self._verdict: tuple[int, int, float, bool] = (0, 0, math.nan, False)

    def __call__(self, steps: Numbers, values: Numbers) -> bool:
        if not steps:
            return False
        if not math.isfinite(values[-1]):
            return has_diverged(values, self._usual_gap)
        race = self._race
        if race is None or (place := race.measure.place(steps, len(steps) - 1)) >= race.horizon:
            return False
        # A verdict holds until the next checkpoint, unless the reports behind it are replaced.
        reached, count, value, is_lost = self._verdict
        if race.reached(place) != reached or values[count - 1 : count] != [value]:
            is_lost = race.is_lost(race.measure.trace(steps, values))
            self._verdict = race.reached(place), len(values), values[-1], is_lost
        return is_lost
