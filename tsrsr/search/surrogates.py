"""The models of one state of the data: objectives, constraints, and where evaluations fail."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from tsrsr.gp.data import Data
from tsrsr.gp.fitting import Fit, fit
from tsrsr.gp.model import EXACT_LIMIT, Model
from tsrsr.gp.settings import GaussianProcess
from tsrsr.gp.subsets import representatives
from tsrsr.gp.trend import Trend
from tsrsr.history.evidence import Evidence
from tsrsr.search.related import model_before_results
from tsrsr.search.restarts import SolvedBasins, solved_basins
from tsrsr.space import Space
from tsrsr.support.arrays import Array

_EARLIEST = 12  # observations taken to be spread over the space
_PENALTY_JUMP = 1e3
_SAFE_SHARE = 0.8  # of the best chance of success, below which a place is avoided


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

    @property
    def informative(self) -> bool:
        """Whether anything told so far makes one place look better than another."""
        return self.trend is not None or self._values_differ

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

    def refit(self, name: str, data: Data) -> Fit:
        self.fits[name] = fit(data, self.fits.get(name))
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

    @cached_property
    def objectives(self) -> list[Model]:
        if self.trend and not self.usable.any():
            return [model_before_results(self.space, self.trend)]
        return [
            self.model(f"objective {j}", self.objective_data(j)) for j in range(len(self.signs))
        ]

    @property
    def suspects(self) -> Array:
        return np.empty(0, dtype=int)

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
        return model, _SAFE_SHARE * min(1.0, float(fitted.max()))

    @cached_property
    def elsewhere(self) -> "Surrogates | None":
        """A model of what lies outside the solved basins, once the best basin is solved."""
        if len(self.results) < _EARLIEST or not self._values_differ:
            return None
        data = self.objective_data(0)
        lengthscale = self.refit("objective 0", data).hyperparameters.lengthscale
        rows = representatives(data, lengthscale, EXACT_LIMIT)
        basins = solved_basins(
            data.X[rows], data.y[rows], lengthscale[data.groups], data.y[:_EARLIEST]
        )
        if basins is None:
            return None
        rest = _Elsewhere(self, np.flatnonzero(self.usable)[rows[~basins.members]], basins)
        return rest if rest.informative else None

    def worth_trying(self, unit: Array) -> Array:
        """Which points are likely enough to succeed."""
        if (self._completeness == 1).all():
            return np.ones(len(unit), dtype=bool)
        model, threshold = self._success
        return model.warp.unwarp(model.posterior.mean(self.space.features(unit))) >= threshold


class _Elsewhere(Surrogates):
    """Knows nothing of the solved basins, except to keep out of them."""

    def __init__(self, whole: Surrogates, rows: Array, basins: SolvedBasins):
        super().__init__(whole.space, whole.settings, whole.signs, whole.results.subset(rows), {})
        self._whole, self._basins = whole, basins

    def refit(self, name: str, data: Data) -> Fit:
        return self._whole.refit(f"{name} elsewhere", data)

    def worth_trying(self, unit: Array) -> Array:
        return self._whole.worth_trying(unit) & self._basins.outside(self.space.features(unit))


def _bounded(values: Array) -> Array:
    """Constraint values with the same signs, but without infinities and with a tamed tail."""
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return np.sign(np.nan_to_num(values, nan=1.0))
    limit = 2 * sizes.max()
    return np.arcsinh(
        np.nan_to_num(values, nan=limit, posinf=limit, neginf=-limit) / (3 * np.median(sizes))
    )
