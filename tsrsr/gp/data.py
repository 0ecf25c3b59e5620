"""What a model is made from: one output's observations, and hyperparameters."""

from dataclasses import dataclass, replace

import numpy as np

from tsrsr.gp.settings import GaussianProcess
from tsrsr.gp.trend import Trend
from tsrsr.support.arrays import Array


@dataclass(frozen=True)
class Data:
    """One output's observations, and what the user pinned for it."""

    X: Array  # (n, features), centred on zero
    y: Array
    noise_std: Array  # NaN where it is to be learned
    groups: Array  # the parameter that each feature belongs to
    settings: GaussianProcess  # its mean has the sign of y
    lengthscale: Array  # pinned, on the unit cube; NaN where it is to be learned
    all_y: Array  # sets the warp, which must be the same for every subset
    doubt: Array | None = None  # the standard deviation of each value that is a forecast
    trend: Trend | None = None
    is_category: Array | None = None  # for each group

    @property
    def categories(self) -> Array:
        return (
            np.full(len(self.lengthscale), False) if self.is_category is None else self.is_category
        )

    def subset(self, rows: Array) -> "Data":
        doubt = None if self.doubt is None else self.doubt[rows]
        return replace(
            self, X=self.X[rows], y=self.y[rows], noise_std=self.noise_std[rows], doubt=doubt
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
        doubt = np.where(ignored, np.inf, 0.0 if self.doubt is None else self.doubt)
        y = np.where(ignored, np.sort(others)[len(others) // 2], self.y)
        return replace(self, y=y, all_y=others, doubt=doubt)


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
