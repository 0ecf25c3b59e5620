"""The history as the model sees it: results that count, and forecasts for unfinished runs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsrsr.history.curves import Curve
from tsrsr.history.forecasting import Run, fit_stopping_rule
from tsrsr.history.history import History, Source
from tsrsr.history.observations import Results
from tsrsr.history.stopping import StoppingRule
from tsrsr.space import Space
from tsrsr.support.arrays import Array

_STOPPED_QUANTILE = 0.1  # of the finished values: what a run stopped for no known reason is worth


@dataclass(frozen=True)
class Evidence(Results):
    """Rows of the history, followed by the running points that have a forecast."""

    rows: Array  # in the history; −1 for a running point
    is_partial: Array  # whether the run was stopped or still runs, and so has not failed
    forecast_std: Array  # 0 for a run that has finished
    eligible: Array
    sources: tuple[Source, ...]
    version: int  # Within a campaign, the same version means the same evidence.

    @property
    def n_ended(self) -> int:
        return int((self.rows >= 0).sum())

    def subset(self, rows: Array) -> "Evidence":
        parts: list[Any] = [
            v[rows] if isinstance(v, np.ndarray) else v for v in vars(self).values()
        ]
        return Evidence(*parts)


def evidence_of(history: History, space: Space, rule: StoppingRule, version: int) -> Evidence:
    n = len(history.ended)
    evidence = Evidence(
        **vars(history.results),
        rows=np.arange(n),
        is_partial=history.stopped,
        forecast_std=np.zeros(n),
        eligible=history.eligible,
        sources=history.sources,
        version=version,
    )
    counted = ~history.withdrawn
    if history.curves:
        evidence, counted = _with_forecasts(_with_running(evidence, history, space), history, rule)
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
    )


def _with_forecasts(
    evidence: Evidence, history: History, rule: StoppingRule
) -> tuple[Evidence, Array]:
    """With a value for the stopped and the running rows, and which of all rows count."""
    y, std, has_ended = evidence.y.copy(), evidence.forecast_std.copy(), evidence.rows >= 0
    counted = np.append(~history.withdrawn, np.full(len(history.waiting), False))
    curves = history.curves_of(history.ended.extended(history.waiting))
    finished = np.flatnonzero(evidence.succeeded & counted)
    # Until a finished run has a curve, nothing shows that reports are on its value's scale.
    is_trusted = any(curves[i] for i in finished) or not len(finished)
    for i in np.flatnonzero(evidence.is_partial).tolist():
        if forecast := _forecast(rule, curves[i]):
            y[i], std[i] = forecast
            counted[i] |= is_trusted and not has_ended[i]
        if has_ended[i] and len(finished) and not (is_trusted and std[i]):
            lowest, low = np.quantile(y[finished, 0] / 2, [0, _STOPPED_QUANTILE]) * 2
            y[i], std[i] = np.fmin(y[i], low), (low - lowest) / 2
    return replace(evidence, y=y, forecast_std=std), counted


def _forecast(rule: StoppingRule, curve: Curve | None) -> tuple[float, float] | None:
    """The likely final value, and the spread on its good side, which could draw a pick."""
    if not (rule.scale and curve and (forecast := rule.forecast(curve.steps, curve.values))):
        return None
    likely, good = (rule.scale.to_loss(forecast[0] - s * forecast[1]) for s in (0, 1))
    return -likely, likely - good


def stopping_rule_of(history: History, signs: Array) -> StoppingRule:
    if not history.curves or len(signs) > 1:
        return StoppingRule()
    losses, counted = -history.results.y[:, 0], ~history.withdrawn & ~history.failed
    runs = [
        Run(curve, loss)
        for curve, loss, counts in zip(
            history.curves_of(history.ended), losses.tolist(), counted.tolist(), strict=True
        )
        if curve and counts
    ]
    best = float(losses[history.eligible].min()) if history.eligible.any() else None
    return fit_stopping_rule(runs, best, -float(signs[0]))
