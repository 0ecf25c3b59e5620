"""Trials' intermediate values as learning curves."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from statistics import fmean

from optuna.trial import FrozenTrial, TrialState

from tsrsr.history.curves import Curve

_BASELINE_TRIALS = 5


def curve_of(reports: Mapping[int, float]) -> Curve:
    steps = sorted(reports)
    return Curve(list(steps), list(map(reports.__getitem__, steps)))


class Instances:
    """For steps that are problem instances, not time, as with ``WilcoxonPruner``.

    The curve is then the running estimate of the mean over all instances. Each value counts by its
    difference from what early complete trials got on that instance, so a hard one doesn't mislead.
    """

    def __init__(self, trials: Sequence[FrozenTrial]):
        seen: dict[int, list[float]] = {}
        for trial in [t for t in trials if t.state == TrialState.COMPLETE][:_BASELINE_TRIALS]:
            for instance, value in trial.intermediate_values.items():
                seen.setdefault(instance, []).extend([value] * math.isfinite(value))
        self._usual = {instance: fmean(values) for instance, values in seen.items() if values}
        self._overall = fmean(self._usual.values() or [0.0])

    def curve_of(self, reports: Mapping[int, float]) -> Curve:
        totals = accumulate(v - self._usual.get(i, self._overall) for i, v in reports.items())
        means = [self._overall + total / n for n, total in enumerate(totals, start=1)]
        return Curve(list(range(1, len(means) + 1)), means)
