"""The history as the model sees it: results that count, and forecasts for unfinished runs."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsrsr.history.curves import Curve
from tsrsr.history.forecasting import Forecaster, Run
from tsrsr.history.history import History, Source
from tsrsr.history.observations import Results
from tsrsr.history.targets import Targets, merits
from tsrsr.space import Space
from tsrsr.support.arrays import Array

_STOPPED_QUANTILE = 0.1  # of the finished values: what a run stopped for no known reason is worth
_PROMISING = 1.5  # standard deviations behind the best. Our own rule lets such a run go on.


@dataclass(frozen=True)
class Evidence(Results):
    """Rows of the history, followed by the running points that have a forecast."""

    rows: Array  # in the history; −1 for a running point
    is_partial: Array  # whether the run was stopped or still runs, and so has not failed
    forecast_std: Array  # 0 for a run that has finished
    eligible: Array
    costs: Array  # NaN where unknown, and for a run that didn't get to its end
    sources: tuple[Source, ...]
    targets: Targets
    version: int  # Within a campaign, the same version means the same evidence.

    @property
    def merits(self) -> Array:
        return merits(self.y, self.targets)

    @property
    def n_ended(self) -> int:
        return int((self.rows >= 0).sum())

    def subset(self, rows: Array) -> "Evidence":
        parts: list[Any] = [
            v[rows] if isinstance(v, np.ndarray) else v for v in vars(self).values()
        ]
        return Evidence(*parts)


def evidence_of(
    history: History, space: Space, sign: float, forecaster: Forecaster | None, version: int
) -> Evidence:
    """``sign`` makes a reported value one to maximise."""
    n = len(history.ended)
    evidence = Evidence(
        **vars(history.results),
        rows=np.arange(n),
        is_partial=history.stopped,
        forecast_std=np.zeros(n),
        eligible=history.eligible,
        costs=np.where(history.results.failed, np.nan, history.costs),
        sources=history.sources,
        targets=history.targets,
        version=version,
    )
    counted = ~history.withdrawn
    if history.curves:
        evidence = _with_running(evidence, history, space)
        evidence, counted = _with_forecasts(evidence, history, space, sign, forecaster)
    kept = counted & np.isfinite(evidence.unit).all(axis=1)  # An old value may have no logarithm.
    return evidence if kept.all() else evidence.subset(kept)


def _with_running(ended: Evidence, history: History, space: Space) -> Evidence:
    """With a row of unknown values for each pending point."""
    m = len(history.waiting)
    y, constraints = (np.full((m, t.shape[1]), np.nan) for t in (ended.y, ended.constraints))
    return replace(
        ended,
        **vars(ended.extended(Results(space.to_unit(history.pending), y, y, constraints))),
        rows=np.append(ended.rows, np.full(m, -1)),
        is_partial=np.append(ended.is_partial, np.full(m, True)),
        forecast_std=np.append(ended.forecast_std, np.zeros(m)),
        eligible=np.append(ended.eligible, np.full(m, False)),
        costs=np.append(ended.costs, np.full(m, np.nan)),
    )


def _with_forecasts(
    evidence: Evidence, history: History, space: Space, sign: float, forecaster: Forecaster | None
) -> tuple[Evidence, Array]:
    """With a value for the stopped and the running rows, and which of all rows count."""
    y, std, has_ended = evidence.y.copy(), evidence.forecast_std.copy(), evidence.rows >= 0
    counted = np.append(~history.withdrawn, np.full(len(history.waiting), False))
    curves = history.curves_of(history.ended.extended(history.waiting))
    finished, X = y[evidence.succeeded & counted, 0], settings_of(space, evidence.unit)
    if len(finished):
        lowest, low = np.quantile(finished / 2, [0, _STOPPED_QUANTILE]) * 2
    for i in np.flatnonzero(evidence.is_partial).tolist():
        curve = curves[i]
        if forecaster and curve and (forecast := forecaster.forecast(X[i], curve.judged)):
            y[i], std[i] = -forecast[0], forecast[1]
            counted[i] |= not has_ended[i]
        elif has_ended[i] and len(finished):  # Nothing shows what its reports are worth.
            y[i], std[i] = low, (low - lowest) / 2
        elif has_ended[i] and curve:
            y[i] = sign * _last_finite(curve.judged)
    if len(finished):
        stopped = np.flatnonzero(evidence.is_partial & has_ended & counted)
        y[stopped, 0] = _attainable(y[stopped, 0], std[stopped], finished, low)
    return replace(evidence, y=y, forecast_std=std), counted


def _attainable(forecasts: Array, stds: Array, finished: Array, low: float) -> Array:
    """A promising run gives nothing if it is stopped, as another's pruner may do every time.

    The same place would then be picked and pruned for ever. So once such runs outnumber the
    finished ones, forecasts fall toward a low value. Fewer are no sign of that: a run that was
    rightly stopped can look promising under a later forecast.
    """
    cut_short = (forecasts + _PROMISING * stds > finished.max()).sum()
    share = 1 - len(finished) / max(cut_short, len(finished))
    return np.minimum(forecasts, (1 - share) * forecasts + share * low)


def _last_finite(curve: Curve) -> float:
    return next(filter(math.isfinite, reversed(curve.values)), math.nan)


def settings_of(space: Space, unit: Array) -> Array:
    """The points as a forecast sees them. An old value may have no logarithm."""
    return space.features(np.nan_to_num(unit, nan=0.5, posinf=1, neginf=0))


def runs_of(history: History, space: Space) -> list[Run]:
    """The finished and the stopped runs that have a curve."""
    curves, X = history.curves_of(history.ended), settings_of(space, history.results.unit)
    losses, counted = (-history.results.y[:, 0]).tolist(), ~history.withdrawn & ~history.failed
    return [Run(X[i], c.judged, losses[i]) for i, c in enumerate(curves) if c and counted[i]]
