"""What a model is made from: one output's observations, and hyperparameters."""

from dataclasses import dataclass, replace

import numpy as np

from tsrsr.config import Config
from tsrsr.gp.settings import GaussianProcess
from tsrsr.gp.trend import Trend
from tsrsr.space import Space
from tsrsr.support.arrays import Array


@dataclass(frozen=True)
class Data:
    """One output's observations, and what the user pinned for it."""

    X: Array  # (n, features), centred on zero
    y: Array
    noise_std: Array  # NaN where it is to be learned
    groups: Array  # the parameter that each feature belongs to
    categories: Array  # whether each group is a category
    settings: GaussianProcess  # its mean has the sign of y
    lengthscale: Array  # pinned, on the unit cube; NaN where it is to be learned
    all_y: Array  # sets the warp, which must be the same for every subset
    config: Config
    extra_std: Array | None = None  # further noise in some rows, such as a forecast's error
    trend: Trend | None = None

    @classmethod
    def of(
        cls,
        space: Space,
        unit: Array,
        y: Array,
        noise_std: Array,
        settings: GaussianProcess,
        config: Config,
    ) -> "Data":
        if settings.noise_std is not None:
            noise_std = np.where(np.isnan(noise_std), settings.noise_std, noise_std)
        X, categories = space.features(unit), space.categorical[space.group_columns]
        lengthscale = space.unit_lengthscale(settings.lengthscale)
        return cls(X, y, noise_std, space.groups, categories, settings, lengthscale, y, config)

    def subset(self, rows: Array) -> "Data":
        extra = None if self.extra_std is None else self.extra_std[rows]
        return replace(
            self, X=self.X[rows], y=self.y[rows], noise_std=self.noise_std[rows], extra_std=extra
        )

    def without(self, rows: list[int]) -> "Data":
        if not rows:
            return self
        kept = np.delete(np.arange(len(self.y)), rows)
        return replace(self.subset(kept), all_y=self.y[kept])

    def ignoring(self, rows: list[int]) -> "Data":
        """Like ``without``, but the rows keep their places, as values that say nothing."""
        if not rows:
            return self
        ignored, others = np.isin(np.arange(len(self.y)), rows), np.delete(self.y, rows)
        extra = np.where(ignored, np.inf, 0.0 if self.extra_std is None else self.extra_std)
        y = np.where(ignored, np.sort(others)[len(others) // 2], self.y)
        return replace(self, y=y, all_y=others, extra_std=extra)


@dataclass(frozen=True)
class Hyperparameters:
    """A model's form and its hyperparameters, as plain JSON values.

    The names in ``values`` say which terms the kernel has. All but the shear are logarithms.
    """

    kernel: str
    softness: float | None  # of the warp
    values: dict[str, list[float]]

    @property
    def lengthscale(self) -> Array:
        return np.exp(self.values["lengthscale"])
