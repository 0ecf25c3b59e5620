"""A surrogate of −|g − target|, made from one of the measured value g.

The distance has a kink just where it matters, which a smooth model would round off. Here its
draws are exact, and its mean and σ are those of a folded normal.
"""

import numpy as np
from scipy.special import erf

from tsrsr.search.surrogate import Conditioned, Joint, Surrogate
from tsrsr.support.arrays import Array


class Closeness:
    """``model`` must have a linear warp."""

    def __init__(self, model: Surrogate, target: float):
        self._model, self._target = model, float(model.warp(np.array(target)))
        self._scale = float(model.unwarp(np.array(0.5)) - model.unwarp(np.array(-0.5)))

    def mean(self, points: Array) -> Array:
        return -abs(self._model.mean(points) - self._target)

    def joint(self, points: Array) -> "_Joint":
        return _Joint(self._model.joint(points), self._target)

    def warp(self, y: Array) -> Array:
        return y / self._scale

    def unwarp(self, z: Array) -> Array:
        return z * self._scale


def folded(miss: Array, std: Array) -> tuple[Array, Array, Array, Array]:
    """The mean and standard deviation of |N(miss, std²)|, and the mean's slopes in both."""
    t = np.minimum(abs(miss) / std, 8.0)  # Beyond that nothing is folded.
    by_miss, by_std = erf(t / np.sqrt(2)), np.sqrt(2 / np.pi) * np.exp(-(t**2) / 2)
    excess = by_std - t * (1 - by_miss)
    spread = std * np.sqrt(1 - excess * (2 * t + excess))
    return abs(miss) + std * excess, spread, np.sign(miss) * by_miss, by_std


class _Joint:
    def __init__(self, inner: Joint, target: float):
        self.inner, self.target = inner, target
        distance, self.std, _, _ = folded(inner.mean - target, inner.std)
        self.mean = -distance

    def sample(self, indices: Array, count: int, rng: np.random.Generator) -> Array:
        return -abs(self.inner.sample(indices, count, rng) - self.target)

    def conditioned(self, capacity: int) -> Conditioned:
        return _Conditioned(self, capacity)


class _Conditioned:
    """Points to come shrink σ by the same factor as they do that of g."""

    def __init__(self, joint: _Joint, capacity: int):
        self._joint, self._share = joint, (joint.std / joint.inner.std) ** 2
        self._before, self._after = joint.inner.conditioned(0), joint.inner.conditioned(capacity)
        self.variance = joint.std**2

    def add(self, points: Array) -> None:
        self._after.add(points)
        self.variance = self._share * self._after.variance

    def at(self, x: Array) -> tuple[float, float, Array, Array]:
        mean, std, d_mean, d_std = self._before.at(x)
        _, after, _, d_after = self._after.at(x)
        miss = mean - self._joint.target
        distance, spread, by_miss, by_std = map(float, folded(np.array(miss), np.array(std)))
        d_distance = by_miss * d_mean + by_std * d_std
        d_spread = (miss * d_mean + std * d_std - distance * d_distance) / spread
        shrunk = spread * after / std
        slope = shrunk * (d_spread / spread + d_after / after - d_std / std)
        return -distance, shrunk, -d_distance, slope
