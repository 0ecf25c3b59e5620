"""The models of one state of the data: objectives, constraints, and where evaluations fail."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from tsrsr.gp.data import Data
from tsrsr.gp.fitting import Fit, fit, robust_fit
from tsrsr.gp.model import EXACT_LIMIT, Model
from tsrsr.gp.settings import GaussianProcess
from tsrsr.gp.subsets import representatives
from tsrsr.gp.trend import Trend
from tsrsr.history.evidence import Evidence
from tsrsr.search.branches import neglected_branch
from tsrsr.search.related import model_before_results
from tsrsr.search.restarts import solved_basins
from tsrsr.space import Space
from tsrsr.support.arrays import Array

_EARLIEST = 12  # observations taken to be spread over the space
_PENALTY_JUMP = 1e3
_BASIN_SHARE, _BRANCH_SHARE = 0.75, 0.5  # of the picks, which go elsewhere
_SAFE_SHARES = 0.8, 0.985  # of the best chance of success, below which a place is avoided


def is_penalty(y: Array) -> Array:
    """Which values, such as a 1e12 returned for a bad setting, are off the scale of the rest.

    They lie beyond a jump that dwarfs the range of all better values. A converged run has such a
    jump too, behind a tight cluster of late points. So either the worse values must be nearly
    all the same, or the better ones must include several of the earliest.
    """
    levels = np.unique(y / 2)[::-1]
    gaps = levels[0] - levels
    for k in np.flatnonzero(gaps[2:] / _PENALTY_JUMP > gaps[1:-1])[::-1] + 2:
        worse = y / 2 <= levels[k]
        flat = gaps[-1] - gaps[k] < gaps[k] / _PENALTY_JUMP
        if (flat and k >= 3) or (~worse[:_EARLIEST]).sum() >= 3:
            return worse
    return np.zeros(len(y), dtype=bool)


class Surrogates:
    """A pure function of the results and the previous fits. Nothing is computed until needed."""

    def __init__(
        self,
        space: Space,
        settings: GaussianProcess,
        signs: Array,
        results: Evidence,
        previous: dict[str, Fit],
        trend: Trend | None = None,
    ):
        self.space, self.results, self.fits = space, results, dict(previous)
        self.settings, self.signs, self.trend = settings, signs, trend
        self.measured = np.isfinite(results.y) & ~results.failed[:, None]  # (n, objectives)
        if settings.learn and settings.warp and settings.signal_std is None:
            penalised = np.zeros(len(results), dtype=bool)
            for y, rows in zip(results.y.T, self.measured.T, strict=True):
                penalised[rows] |= rows.any() and is_penalty(y[rows])
            if self.measured[~penalised].any(axis=0).all():
                self.measured[penalised] = False
        self.usable = self.measured.all(axis=1)
        self._objectives: dict[int, tuple[Data, Fit]] = {}

    @property
    def informative(self) -> bool:
        """Whether anything told so far makes one place look better than another."""
        some_failed = self.usable.any() and not self._completeness.all()
        return self.trend is not None or bool(some_failed) or self._values_differ

    @cached_property
    def _values_differ(self) -> bool:
        values = np.hstack([self.results.y, np.nan_to_num(self.results.constraints, nan=np.inf)])
        values, pinned = values[self.usable], self.settings.signal_std is not None
        return bool(len(values)) and (pinned or bool((values != values[0]).any()))

    def data(self, rows: Array, y: Array, noise_std: Array, settings: GaussianProcess) -> Data:
        if settings.noise_std is not None:
            noise_std = np.where(np.isnan(noise_std), settings.noise_std, noise_std)
        features = self.space.features(self.results.unit[rows])
        lengthscale = self.space.unit_lengthscale(settings.lengthscale)
        return Data(
            features,
            y[rows],
            noise_std[rows],
            self.space.groups,
            settings,
            lengthscale,
            y[rows],
            is_category=self.space.categorical[self.space.group_columns],
        )

    def refit(self, name: str, data: Data, how: Callable[..., Fit] = fit) -> Fit:
        self.fits[name] = how(data, self.fits.get(name))
        return self.fits[name]

    def model(self, name: str, data: Data) -> Model:
        return Model(data, self.refit(name, data).hyperparameters)

    def objective_data(self, j: int) -> Data:
        settings, rows = self.settings, self.measured[:, j]
        if len(self.signs) > 1:  # A warp favours an objective's best end, but a front needs all.
            settings = replace(settings, warp=False)
        if settings.mean is not None:
            settings = replace(settings, mean=self.signs[j] * settings.mean)
        data = self.data(rows, self.results.y[:, j], self.results.noise_std[:, j], settings)
        doubt = self.results.doubt[rows]
        return replace(data, doubt=doubt if doubt.any() else None, trend=self.trend)

    def _unwarped_model(self, name: str, rows: Array, y: Array, kernel: str | None) -> Model:
        settings = GaussianProcess(kernel=kernel, warp=False)
        return self.model(name, self.data(rows, y, np.full(len(y), np.nan), settings))

    def _trusted(self, j: int) -> tuple[Data, Fit]:
        """An objective's data, in which wrong readings say nothing, and its fit."""
        if j not in self._objectives:
            data = self.objective_data(j)
            found = self.refit(f"objective {j}", data, robust_fit)
            self._objectives[j] = data.ignoring(found.suspects), found
        return self._objectives[j]

    @cached_property
    def objectives(self) -> list[Model]:
        if self.trend and not self.usable.any():
            return [model_before_results(self.space, self.trend)]
        pairs = map(self._trusted, range(len(self.signs)))
        return [Model(data, found.hyperparameters) for data, found in pairs]

    @cached_property
    def suspects(self) -> Array:
        """Which rows hold a wrong reading of some objective."""
        wrong = np.zeros(len(self.results), dtype=bool)
        for j in np.flatnonzero(self.measured.any(axis=0)).tolist():
            wrong[np.flatnonzero(self.measured[:, j])[self._trusted(j)[1].suspects]] = True
        return wrong

    @cached_property
    def constraints(self) -> list[Model]:
        """Models of the negated constraints, so that higher is better here too."""
        models = []
        for j, values in enumerate(self.results.constraints.T):
            rows = ~np.isnan(values) | np.isnan(values).all()  # If never measured, it is violated.
            models.append(self._unwarped_model(f"constraint {j}", rows, -_bounded(values), None))
        return models

    @cached_property
    def _completeness(self) -> Array:
        """The share of its measurements that each evaluation gave: 0 for a failure."""
        given = np.hstack([self.measured, ~np.isnan(self.results.constraints)]).mean(axis=1)
        return np.where(self.results.is_partial, 1.0, given * self.measured.any(axis=1))

    @cached_property
    def _success(self) -> tuple[Model, float]:
        everywhere = np.ones(len(self.results), dtype=bool)
        model = self._unwarped_model("success", everywhere, self._completeness, "matern32")
        fitted = model.warp.unwarp(model.posterior.fitted)
        # Failures that look like chance are no reason to keep to the luckiest place.
        z = model.posterior.y
        explained = 1 - np.mean((z - model.leave_one_out()[0]) ** 2) if len(z) > 2 else 0.0
        share = float(np.interp(explained, (0.1, 0.4), _SAFE_SHARES))
        return model, share * min(1.0, float(fitted.max()))

    @cached_property
    def elsewhere(self) -> "Elsewhere | None":
        """Where to apply the rule as well, once the best basin is solved or its branch stalls."""
        if len(self.results) < _EARLIEST or not self._values_differ:
            return None
        return self._in_neglected_branch() or self._outside_solved_basins()

    def _in_neglected_branch(self) -> "Elsewhere | None":
        space, unit, trusted = self.space, self.results.unit, self.usable & ~self.suspects
        branch = neglected_branch(space, unit, self.results.y[:, 0], trusted)
        if branch is None:
            return None
        holds, name = partial(branch.holds, space), f"in branch {branch.column} {branch.code}"
        own = Elsewhere(self, name, np.flatnonzero(trusted & holds(unit)), holds, _BRANCH_SHARE)
        return (
            own
            if own.informative
            else Elsewhere(self, "elsewhere", np.flatnonzero(trusted), holds, _BRANCH_SHARE)
        )

    def _outside_solved_basins(self) -> "Elsewhere | None":
        data, found = self._trusted(0)
        lengthscale = found.hyperparameters.lengthscale
        rows = representatives(data, lengthscale, EXACT_LIMIT)
        basins = solved_basins(
            data.X[rows], data.y[rows], lengthscale[data.groups], data.y[:_EARLIEST]
        )
        if basins is None:
            return None
        others = np.flatnonzero(self.usable)[rows[~basins.members]]

        def is_outside(unit: Array) -> Array:
            return basins.outside(self.space.features(unit))

        rest = Elsewhere(
            self, "elsewhere", others[~self.suspects[others]], is_outside, _BASIN_SHARE
        )
        return rest if rest.informative else None

    def worth_trying(self, unit: Array) -> Array:
        """Which points are likely enough to succeed."""
        if (self._completeness == 1).all():
            return np.ones(len(unit), dtype=bool)
        model, threshold = self._success
        return model.warp.unwarp(model.posterior.mean(self.space.features(unit))) >= threshold


class Elsewhere(Surrogates):
    """Knows these ``rows`` alone, keeps to where ``holds``, and gets this ``share`` of picks."""

    def __init__(
        self,
        whole: Surrogates,
        name: str,
        rows: Array,
        holds: Callable[[Array], Array],
        share: float,
    ):
        super().__init__(whole.space, whole.settings, whole.signs, whole.results.subset(rows), {})
        self._whole, self._name, self._holds, self.share = whole, name, holds, share

    def refit(self, name: str, data: Data, how: Callable[..., Fit] = fit) -> Fit:
        """The whole's wrong readings are not among these rows."""
        return self._whole.refit(f"{name} {self._name}", data)

    def worth_trying(self, unit: Array) -> Array:
        return self._whole.worth_trying(unit) & self._holds(unit)


def _bounded(values: Array) -> Array:
    """Constraint values with the same signs, but without infinities and with a tamed tail."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return np.sign(np.nan_to_num(values, nan=1.0))
    limit = 2 * sizes.max()
    return np.arcsinh(
        np.nan_to_num(values, nan=limit, posinf=limit, neginf=-limit) / (3 * np.median(sizes))
    )
