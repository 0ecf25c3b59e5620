"""From a partial learning curve to a belief about its final value, and whether to stop it.

This module is sent to workers by value, so it uses the standard library alone. `forecasting` fits
its numbers.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from statistics import median

Numbers = Sequence[float]

_WINDOW, _MOST_SMOOTHED = 0.15, 15  # a share of the steps so far, and a number of reports


class Scale:
    """z = log(loss − floor), where differences among good runs count as much as among poor ones.

    A reported value v stands for the loss ``factor`` · v + ``shift``.
    """

    def __init__(self, factor: float, shift: float, least: float, offset: float, worst: float):
        self.factor, self.shift = factor, shift
        self.least, self.offset, self.worst = least, offset, worst

    def of_loss(self, loss: float) -> float:
        gap = (min(loss, self.worst) - self.least) / self.offset
        return math.copysign(math.log1p(abs(gap)), gap)

    def of_value(self, value: float) -> float:
        return self.of_loss(self.factor * value + self.shift if math.isfinite(value) else math.inf)

    def to_loss(self, z: float) -> float:
        return self.least + self.offset * math.copysign(math.expm1(min(abs(z), 600)), z)

    def level(self, steps: Numbers, values: Numbers, at: float, origin: float) -> float:
        """The curve's z at a step: between its reports, or the median of those just before."""

        def z(i: int) -> float:  # A NaN from which the run recovered was a glitch.
            return self.of_value(values[i + (i + 1 < len(values) and not math.isfinite(values[i]))])

        end = bisect_right(steps, at)
        start = max(bisect_left(steps, at - _WINDOW * (at - origin)), end - _MOST_SMOOTHED)
        if end - start >= 3:
            return median(map(z, range(start, end)))
        if end in (0, len(steps)):
            return z(max(end - 1, 0))
        before, after = z(end - 1), z(end)
        return before + (after - before) * (at - steps[end - 1]) / (steps[end] - steps[end - 1])


class Checkpoint:
    """A linear model of the final z, given the level at ``step`` and its recent change."""

    def __init__(
        self,
        step: float,
        reference: float,
        weights: Numbers,
        covariance: Sequence[Numbers],
        noise: Numbers,
        chance: float,
    ):
        self.step, self.reference, self.weights = step, reference, weights
        self.covariance, self.noise, self.chance = covariance, noise, chance

    def forecast(self, level: float, change: float) -> tuple[float, float]:
        features = (1.0, level - self.reference, change)
        mean = level + _dot(self.weights, features)
        variance = _dot([_dot(row, features) for row in self.covariance], features)
        return mean, math.sqrt(variance + _dot(self.noise, [f * f for f in features]))


def _dot(a: Numbers, b: Numbers) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def summary(
    scale: Scale, steps: Numbers, values: Numbers, at: float, origin: float
) -> tuple[float, float]:
    """The level at a step, and its change since half as many steps."""
    level = scale.level(steps, values, at, origin)
    return level, level - scale.level(steps, values, (origin + at) / 2, origin)


class StoppingRule:
    """Stops a run whose chance of beating the best is too small for the steps that it has left."""

    def __init__(
        self,
        scale: Scale | None = None,
        checkpoints: Sequence[Checkpoint] = (),
        origin: float = 0.0,
        horizon: float = math.inf,
        best: float | None = None,
    ):
        self.scale, self.checkpoints, self.origin = scale, checkpoints, origin
        self.horizon, self.best = horizon, best
        self._steps = [checkpoint.step for checkpoint in checkpoints]

    def _latest(self, steps: Numbers) -> Checkpoint | None:
        at = bisect_right(self._steps, steps[-1]) if steps else 0
        return self.checkpoints[at - 1] if at else None

    def forecast(self, steps: Numbers, values: Numbers) -> tuple[float, float] | None:
        """The mean and standard deviation of the final z, if anything can be said."""
        checkpoint = self._latest(steps)
        if self.scale is None or checkpoint is None:
            return None
        # A run that has hit NaN since the checkpoint is judged as it stands.
        at = checkpoint.step if math.isfinite(values[-1]) else steps[-1]
        return checkpoint.forecast(*summary(self.scale, steps, values, at, self.origin))

    def __call__(self, steps: Numbers, values: Numbers) -> bool:
        if not steps or steps[-1] >= self.horizon:
            return False
        if not math.isfinite(values[-1]):
            # One NaN may be a glitch, and a metric may begin as NaN.
            twice = len(values) > 1 and not math.isfinite(values[-2])
            if not twice or any(map(math.isfinite, values)):
                return twice
        forecast, checkpoint = self.forecast(steps, values), self._latest(steps)
        if forecast is None or checkpoint is None or self.best is None:
            return False
        mean, std = forecast
        return 0.5 * math.erfc((mean - self.best) / std / math.sqrt(2)) < checkpoint.chance
