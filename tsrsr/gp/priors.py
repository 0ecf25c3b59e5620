"""Priors on the hyperparameters, for standardised outputs on the unit cube."""

from math import inf, log, log1p
from typing import NamedTuple

import numpy as np

from tsrsr.config import Config
from tsrsr.gp.data import Data
from tsrsr.support.arrays import Array


class _Entry(NamedTuple):
    """A prior's centre, spread and limits, where a fit starts, and the longest step it takes."""

    centre: float
    spread: float
    low: float
    high: float
    start: float
    stride: float


def typical_lengthscale(n_parameters: int, config: Config) -> float:
    """Distances in the unit cube grow as √d, and so must a lengthscale that is to span them."""
    return config.lengthscale * n_parameters**0.5


def _table(n_parameters: int, config: Config) -> dict[str, _Entry]:
    reach, short = log(typical_lengthscale(n_parameters, config)), log(config.additive_lengthscale)
    # It has no normal part. `Prior` adds a Cauchy in its place.
    variance = _Entry(log(config.variance), inf, log(1e-14), log(1e6), 0.0, 4.0)
    part = variance._replace(centre=-1.0, spread=3.0, start=-1.0)
    return {
        "lengthscale": _Entry(reach, 1.0, log(2e-3), log(300), reach, 1.5),
        "variance": variance,
        # The usual floor of 1e-6 would hide the last digits of an ill-conditioned function.
        "noise": _Entry(log(config.noise), config.noise_spread, log(1e-14), log(2), log(1e-2), 5.0),
        "shear": _Entry(0.0, 1.0, -30.0, 30.0, 0.0, 1.5),
        "additive_lengthscale": _Entry(short, 1.0, log(5e-3), log(30), short, 1.5),
        "additive_variance": part,
        "effect_variance": part._replace(spread=1.0),
        "bowl_variance": part,
        "curvature_variance": part,
    }


def starting_values(names: tuple[str, ...], data: Data) -> dict[str, list[float]]:
    count, features = len(data.lengthscale), len(data.groups)
    sizes = {
        "lengthscale": count,
        "additive_lengthscale": count,
        "shear": features * (features - 1) // 2,
    }
    table = _table(count, data.config)
    values = {name: [table[name].start] * sizes.get(name, 1) for name in names}
    if "lengthscale" in values:
        values["lengthscale"] = _reaches(data).tolist()
    return values


def _reaches(data: Data) -> Array:
    """The prior centre of each log-lengthscale."""
    reach = typical_lengthscale(len(data.lengthscale), data.config)
    return np.log(reach * np.where(data.categories, data.config.category_lengthscale, 1.0))


class Prior:
    """The prior on a vector of hyperparameters, whose parts ``slots`` names."""

    def __init__(self, slots: dict[str, slice], data: Data):
        sizes = {name: slot.stop - slot.start for name, slot in slots.items()}
        table = _table(sizes["lengthscale"], data.config)
        rows = np.array([[*table[name]] for name in slots]).repeat([*sizes.values()], axis=0)
        self._centre, spread, self.low, self.high, _, self.stride = rows.T.copy()
        self._centre[slots["lengthscale"]] = _reaches(data)
        self._shared = [
            (slot, table[name].spread) for name, slot in slots.items() if "lengthscale" in name
        ]
        for slot, _ in self._shared:
            spread[slot] = inf  # Only their mean is normal.
        self._normal_precision = np.diag(spread**-2.0)
        self._variance = slots["variance"].start
        below, above = data.config.variance_scales
        self._variance_scales = above if "bowl_variance" in slots else below, above
        self._scatter = data.config.lengthscale_scatter, data.config.lengthscale_degrees

    def __call__(self, values: Array) -> tuple[float, Array, Array]:
        """The negative log density, its gradient, and a positive stand-in for its Hessian."""
        offset, (scatter, degrees) = values - self._centre, self._scatter
        precision = self._normal_precision.copy()
        value = 0.5 * offset.dot(precision).dot(offset)
        i = self._variance  # Its prior is a Cauchy, with a scale for each side.
        scale = self._variance_scales[int(offset[i] > 0)]
        value += log1p((offset[i] / scale) ** 2)
        precision[i, i] = 2 / (scale**2 + offset[i] ** 2)
        for slot, spread in self._shared:
            count = slot.stop - slot.start
            mean = offset[slot].sum() / count
            r2 = ((offset[slot] - mean) / scatter) ** 2
            value += 0.5 * (degrees + 1) * sum(log1p(each / degrees) for each in r2.tolist())
            value += 0.5 * (mean / spread) ** 2
            weight = (degrees + 1) / (degrees + r2) / scatter**2
            common = (weight.sum() + spread**-2) / count**2
            precision[slot, slot] = np.diag(weight) - (weight[:, None] + weight) / count + common
        return float(value), precision.dot(offset), precision
