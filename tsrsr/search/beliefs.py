"""What the evidence makes us believe: a model of each objective, each constraint, and success."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from tsrsr.config import Config
from tsrsr.gp.data import Data
from tsrsr.gp.fitting import Fit, fit, robust_fit
from tsrsr.gp.model import Model
from tsrsr.gp.noise import shows_noise
from tsrsr.gp.settings import GaussianProcess
from tsrsr.gp.strays import off_scale
from tsrsr.gp.trend import Trend
from tsrsr.gp.verdicts import lone_hit, verdict_on
from tsrsr.history.evidence import Evidence
from tsrsr.search.closeness import Closeness
from tsrsr.search.related import model_before_results
from tsrsr.search.surrogate import Surrogate
from tsrsr.space import Space
from tsrsr.space.pool import PoolSpace
from tsrsr.support.arrays import Array


@dataclass(frozen=True)
class Assumptions:
    """What holds before any result."""

    space: Space
    pinned: GaussianProcess
    signs: Array  # the factors that turned each objective into one to maximise
    config: Config
    replicates: bool = False  # whether a noisy result may be measured again


class Strays(NamedTuple):
    """Masks with a row for each result, and a column for each objective."""

    doubted: Array
    hits: Array
    weighed_down: Array


class Beliefs:
    """A pure function of the evidence and the earlier ``fits``, which it brings up to date.

    Nothing is computed until it is needed. A restart's beliefs have a ``label`` for their fits.
    """

    def __init__(
        self,
        assumptions: Assumptions,
        evidence: Evidence,
        fits: dict[str, Fit],
        trend: Trend | None = None,
        label: str = "",
    ):
        self.evidence, self.fits, self.trend, self._label = evidence, fits, trend, label
        self._assumptions, self._pinned = assumptions, assumptions.pinned
        self.space, self.config = assumptions.space, assumptions.config
        self.measured = np.isfinite(evidence.y) & ~evidence.failed[:, None]  # (n, objectives)
        self.penalties = self._penalties()  # likewise
        self.measured[self.penalties.any(axis=1)] = False
        self.usable = self.measured.all(axis=1)
        self._strays = Strays(*np.zeros((3, *self.measured.shape), dtype=bool))
        self._objectives: dict[int, tuple[Data, Fit]] = {}

    def _penalties(self) -> Array:
        """Values off the scale of the rest. They teach the model of success, as failures do."""
        evidence, pinned, found = self.evidence, self._pinned, np.zeros_like(self.measured)
        if pinned.learn and pinned.warp and pinned.signal_std is None:
            for j, rows in enumerate(self.measured.T):
                if rows.any():
                    found[rows, j] = off_scale(
                        evidence.merits[rows, j], evidence.unit[rows], self.config
                    )
        return found & self.measured[~found.any(axis=1)].any(axis=0).all()

    def of_rows(self, rows: Array, label: str) -> "Beliefs":
        """What these rows alone would make us believe. None of them may be a wrong reading."""
        return Beliefs(self._assumptions, self.evidence.subset(rows), self.fits, label=f" {label}")

    @property
    def informative(self) -> bool:
        """Whether anything told so far makes one place look better than another."""
        some_failed = self.usable.any() and not self._completeness.all()
        return self.trend is not None or bool(some_failed) or self.values_differ

    @cached_property
    def values_differ(self) -> bool:
        evidence = self.evidence
        values = np.hstack([evidence.y, np.nan_to_num(evidence.constraints, nan=np.inf)])
        values, pinned = values[self.usable], self._pinned.signal_std is not None
        return bool(len(values)) and (pinned or bool((values != values[0]).any()))

    @property
    def outputs(self) -> list[Surrogate]:
        """What the rule aims at, for each objective and then each constraint."""
        pairs = zip_longest(self.objectives, self.evidence.targets)
        aims = [model if target is None else Closeness(model, target) for model, target in pairs]
        return [*aims, *self.constraints]

    @cached_property
    def objectives(self) -> list[Model]:
        if self.trend and not self.usable.any():
            return [model_before_results(self.space, self.trend, self.config)]
        pairs = map(self.fitted_objective, range(self.measured.shape[1]))
        return [Model(data, found.hyperparameters) for data, found in pairs]

    def fitted_objective(self, j: int) -> tuple[Data, Fit]:
        """An objective's data, in which strays are weighed down, and its fit."""
        if j not in self._objectives:
            pinned, signs, rows = self._pinned, self._assumptions.signs, self.measured[:, j]
            # A warp favours an objective's best end, but a front or a target needs all of it.
            if len(signs) > 1 or self.evidence.targets:
                pinned = replace(pinned, warp=False)
            if pinned.mean is not None:
                pinned = replace(pinned, mean=signs[j] * pinned.mean)
            data = self._data(rows, self.evidence.y[:, j], self.evidence.noise_std[:, j], pinned)
            extra = self.evidence.forecast_std[rows]
            data = replace(data, extra_std=extra if extra.any() else None, trend=self.trend)
            if self._assumptions.replicates:
                data = replace(data, config=replace(self.config, noise=self.config.expected_noise))
            found = self._refit(f"objective {j}", data, fit if self._label else robust_fit)
            merits = replace(data, y=self.evidence.merits[rows, j])
            verdict = verdict_on(merits, found.hyperparameters, found.suspects)
            weak = verdict.misleading if self.can_retest else verdict.doubted
            hits = verdict.hits + lone_hit(merits, verdict.doubted)
            for marks, chosen in zip(self._strays, (verdict.doubted, hits, weak), strict=True):
                marks[np.flatnonzero(rows)[chosen], j] = True
            self._objectives[j] = data.ignoring(weak), found
        return self._objectives[j]

    @cached_property
    def strays(self) -> Strays:
        for j in np.flatnonzero(self.measured.any(axis=0)).tolist():
            self.fitted_objective(j)
        return self._strays

    @property
    def suspects(self) -> Array:
        """Which rows have a value that the model doesn't follow."""
        return np.asarray(self.strays.weighed_down.any(axis=1))

    @property
    def can_retest(self) -> bool:
        """Whether an ask has a new point at the place of an old one. If not, hits are believed."""
        return bool(np.isinf(self.space.sizes).any()) and not isinstance(self.space, PoolSpace)

    @property
    def awaiting_retest(self) -> Array:
        """Which rows have a hit that would be the best value."""
        evidence, strays = self.evidence, self.strays
        counts = self.measured & ~strays.doubted & ~strays.hits & evidence.eligible[:, None]
        merits = evidence.merits
        leads = merits > np.where(counts, merits, -np.inf).max(axis=0, initial=-np.inf)
        return (strays.hits & leads).any(axis=1) & evidence.eligible

    @cached_property
    def constraints(self) -> list[Model]:
        """Models of the negated constraints, so that higher is better here too."""
        models = []
        for j, values in enumerate(self.evidence.constraints.T):
            rows = ~np.isnan(values) | np.isnan(values).all()  # If never measured, it is violated.
            y = -_bounded(values)
            models.append(self._unwarped_model(f"constraint {j}", rows, y, None, self.config))
        return models

    @cached_property
    def cost(self) -> tuple[Model, float] | None:
        """A model of the cost's logarithm, and that of the overhead. None while all are equal."""
        costs, evidence = self.evidence.costs, self.evidence
        rows = np.isfinite(costs)
        if not (costs[rows] != costs[rows][:1]).any():
            return None
        model = self._unwarped_model("cost", rows, np.log(costs), None, self.config)
        known = np.flatnonzero(rows)
        best = known[np.argsort(-evidence.merits[known], axis=0)[: self.config.anchors]]
        return model, float(np.log(self.config.overhead * costs[best]).mean())

    @property
    def repeats(self) -> bool:
        """Whether a point that was told may be picked again."""
        return self._assumptions.replicates and self.is_noisy

    @cached_property
    def is_noisy(self) -> bool:
        fitted = map(self.fitted_objective, np.flatnonzero(self.measured.any(axis=0)).tolist())
        return any(shows_noise(data, found.hyperparameters) for data, found in fitted)

    def likely_to_succeed(self, unit: Array) -> Array:
        if self._is_complete:
            return np.ones(len(unit), dtype=bool)
        model, threshold = self._success
        return model.unwarp(model.mean(self.space.features(unit))) >= threshold

    @cached_property
    def _is_complete(self) -> bool:
        return bool((self._completeness == 1).all())

    @cached_property
    def _completeness(self) -> Array:
        """The share of its measurements that each evaluation gave: 0 for a failure."""
        given = np.hstack([self.measured, ~np.isnan(self.evidence.constraints)]).mean(axis=1)
        return np.where(self.evidence.is_partial, 1.0, given * self.measured.any(axis=1))

    @cached_property
    def _success(self) -> tuple[Model, float]:
        everywhere = np.ones(len(self.evidence), dtype=bool)
        variance, scale, reach = self.config.success_prior
        config = replace(
            self.config, variance=variance, variance_scales=(scale, scale), lengthscale=reach
        )
        model = self._unwarped_model("success", everywhere, self._completeness, "matern32", config)
        fitted = model.unwarp(model.posterior.fitted)
        # Failures that look like chance are no reason to keep to the luckiest place.
        z = model.posterior.y
        explained = 1 - np.mean((z - model.leave_one_out()[0]) ** 2) if len(z) > 2 else 0.0
        share = float(np.interp(explained, (0.1, 0.4), self.config.safe_shares))
        return model, share * min(1.0, float(fitted.max()))

    def _unwarped_model(
        self, name: str, rows: Array, y: Array, kernel: str | None, config: Config
    ) -> Model:
        pinned = GaussianProcess(kernel=kernel, warp=False)
        data = replace(self._data(rows, y, np.full(len(y), np.nan), pinned), config=config)
        return Model(data, self._refit(name, data, fit).hyperparameters)

    def _data(self, rows: Array, y: Array, noise_std: Array, pinned: GaussianProcess) -> Data:
        return Data.of(
            self.space, self.evidence.unit[rows], y[rows], noise_std[rows], pinned, self.config
        )

    def _refit(self, name: str, data: Data, how: Callable[[Data, Fit | None], Fit]) -> Fit:
        name += self._label
        self.fits[name] = how(data, self.fits.get(name))
        return self.fits[name]


def _bounded(values: Array) -> Array:
    """Constraint values with the same signs, but without infinities and with a tamed tail."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return np.sign(np.nan_to_num(values, nan=1.0))
    limit = 2 * sizes.max()
    return np.arcsinh(
        np.nan_to_num(values, nan=limit, posinf=limit, neginf=-limit) / (3 * np.median(sizes))
    )
