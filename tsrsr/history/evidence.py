"""The history as the model sees it: results that count, and forecasts for unfinished runs."""

from dataclasses import dataclass

import numpy as np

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
    doubt: Array  # the standard deviation of a forecast; 0 for a run that has finished
    eligible: Array
    sources: tuple[Source, ...]

    @property
    def n_ended(self) -> int:
        return int((self.rows >= 0).sum())

    def subset(self, rows: Array) -> "Evidence":
        tables = {name: table[rows] for name, table in vars(self).items() if name != "sources"}
        return Evidence(**tables, sources=())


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


def evidence_of(history: History, space: Space, rule: StoppingRule) -> Evidence:
    results, n = history.results, len(history.ended)
    rows, partial, doubt = np.arange(n), history.stopped, np.zeros(n)
    counted, eligible = ~history.withdrawn, history.eligible
    if history.curves:
        m, k = len(history.waiting), results.y.shape[1]
        unknown, constraints = (
            np.full((m, k), np.nan),
            np.full((m, results.constraints.shape[1]), np.nan),
        )
        results = results.extended(
            Results(space.to_unit(history.pending), unknown, unknown, constraints)
        )
        rows, partial = np.append(rows, np.full(m, -1)), np.append(partial, np.full(m, True))
        counted, eligible = (np.append(mask, np.full(m, False)) for mask in (counted, eligible))
        doubt, curves = np.zeros(n + m), history.curves_of(history.ended.extended(history.waiting))
        finished = [c for c, done in zip(curves, results.succeeded & counted, strict=True) if done]
        # Until a finished run has a curve, nothing shows that reports are on its value's scale.
        is_trusted = any(finished) or not finished
        values = results.y[results.succeeded & counted, 0]
        for i in np.flatnonzero(partial).tolist():
            curve = curves[i]
            if rule.scale and curve and (forecast := rule.forecast(curve.steps, curve.values)):
                # The spread is that of the good side, which is the one that could draw a pick.
                likely, good = (rule.scale.to_loss(forecast[0] - s * forecast[1]) for s in (0, 1))
                results.y[i], doubt[i] = -likely, likely - good
                counted[i] |= i >= n and is_trusted
            if i < n and len(values) and not (is_trusted and doubt[i]):
                lowest, low = np.quantile(values / 2, [0, _STOPPED_QUANTILE]) * 2
                results.y[i], doubt[i] = np.fmin(results.y[i], low), (low - lowest) / 2
    kept = counted & np.isfinite(results.unit).all(axis=1)  # An old value may have no logarithm.
    tables = [*vars(results).values(), rows, partial, doubt, eligible]
    if not kept.all():
        tables = [table[kept] for table in tables]
    return Evidence(*tables, sources=history.sources)  # type: ignore[arg-type, misc]
