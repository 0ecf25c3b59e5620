"""The goal with measured constraints or several objectives: a better feasible front.

The plain rule picks the point most likely to exceed a sampled maximum, for that chance is
Φ(−ratio). Here every output gets an f* from one joint draw, and the pick is the point most
likely to reach them all. A constraint's is 0. The objectives' are their values at the maximum,
over the draw's feasible set, of a random Chebyshev scalarisation.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from scipy.special import log_ndtr

from tsrsr.config import Config
from tsrsr.history.observations import non_dominated
from tsrsr.search.batch import Batch
from tsrsr.search.maximum import contenders
from tsrsr.search.surrogate import Surrogate
from tsrsr.support.arrays import Array


def log_miss(ratio: Array) -> tuple[Array, Array]:
    """−log of each output's chance to reach its f*, and the derivative of that."""
    bounded = np.minimum(ratio, 1e4)  # Beyond this the hazard is the ratio itself.
    hazard = np.exp(-0.5 * bounded**2 - log_ndtr(-bounded)) / np.sqrt(2 * np.pi)
    return -log_ndtr(-ratio), np.maximum(hazard, ratio)


class Front:
    """``models`` are of the objectives and then the negated constraints.

    ``values`` are the feasible results, and ``spread`` is each objective's range over all results.
    """

    def __init__(self, models: Sequence[Surrogate], values: Array, spread: Array, config: Config):
        self._models, self._spread, self._config = models, np.where(spread, spread, 1.0), config
        self._front, self._k = values[non_dominated(values)], len(spread)
        self._zeros = np.array([model.warp(np.array(0.0)) for model in models[self._k :]])
        # While nothing is feasible, the constraints alone count.
        self._weights = np.append(
            np.full(self._k, len(values) > 0), np.full(len(self._zeros), config.constraint_caution)
        )

    def loss(self, ratio: Array) -> tuple[Array, Array]:
        loss, slope = log_miss(ratio)
        return self._weights * loss, self._weights * slope

    def draw_optima(self, batch: Batch, rng: np.random.Generator) -> Iterator[Array]:
        if not len(self._front):
            yield from [np.append(np.zeros(self._k), self._zeros)] * batch.size
            return
        predicted = self._feasible_values(np.array([joint.mean for joint in batch.joints]))
        frame = _Frame(np.vstack([self._front, predicted]), self._spread, self._config)
        among = self._plausible(batch, frame, rng)
        covered = np.vstack([self._front, self._expected(batch, batch.awaited)])
        for _ in range(batch.size):
            yield np.append(self._draw(batch, among, frame, covered, rng), self._zeros)
            covered = np.vstack([covered, self._expected(batch, batch.picks[-1][None])])

    def _unwarped(self, warped: Array) -> Array:
        """Objective values, given the outputs' warped values along the first axis."""
        return np.stack([self._models[j].unwarp(warped[j]) for j in range(self._k)], axis=-1)

    def _feasible_values(self, warped: Array) -> Array:
        return self._unwarped(warped)[(self._zeros <= warped[self._k :].T).all(axis=1)]

    def _expected(self, batch: Batch, points: Array) -> Array:
        """The objective values that these points should bring, if they should be feasible."""
        features = batch.features(points)
        return self._feasible_values(np.array([model.mean(features) for model in self._models]))

    def _plausible(self, batch: Batch, frame: "_Frame", rng: np.random.Generator) -> Array:
        """The candidates to draw at: those that could be feasible and improve on the front."""
        mean = np.array([joint.mean for joint in batch.joints])
        std = np.array([joint.std for joint in batch.joints])
        slack = ((mean[self._k :].T - self._zeros) / std[self._k :].T).min(axis=1, initial=np.inf)
        rows = np.flatnonzero(slack >= min(-2.0, np.sort(slack)[-min(len(slack), 32)]))
        directions = frame.directions(rng)
        reached = frame.reach(self._front, directions).max(axis=0)

        def lead(width: float) -> Array:
            values = self._unwarped((mean + width * std)[:, rows])
            return (frame.reach(values, directions) - reached).max(axis=1)

        middle = lead(0.0)
        return rows[contenders(middle, lead(1.0) - middle, self._config.contenders)]

    def _draw(
        self, batch: Batch, among: Array, frame: "_Frame", covered: Array, rng: np.random.Generator
    ) -> Array:
        """The objectives' f* from a draw that improves on the front. Failing that, the front's."""
        k, directions = self._k, frame.directions(rng)
        best = observed = frame.reach(self._front, directions).max(axis=0)
        for _ in range(1 + self._config.max_redraws):
            draw = np.array([joint.sample(among, 1, rng)[0] for joint in batch.joints])
            values = self._feasible_values(draw)
            reached = frame.reach(values, directions).max(axis=0, initial=-np.inf)
            if (reached > observed).any():
                best = np.maximum(reached, observed)
                break
        # Along a direction, hypervolume grows as the k-th power of the reach.
        before = frame.reach(covered, directions).max(axis=0)
        chosen = (np.maximum(best, 0) ** k - np.maximum(before, 0) ** k).argmax() if k > 1 else 0
        optimum = frame.origin + best[chosen] * directions[chosen]
        return np.array([self._models[j].warp(optimum[j]) for j in range(k)])


class _Frame:
    """A reference point behind the front of some values, and that front's extent.

    A scalarisation is a direction from there, and its value is how far a point reaches along it.
    """

    def __init__(self, values: Array, spread: Array, config: Config):
        scaled = (values - values[0]) / spread
        front = values[non_dominated(scaled + config.trade_off * scaled.sum(axis=1, keepdims=True))]
        # A front of few points may be a mere corner of the true one. A frame drawn tightly around
        # it would keep every pick there, and so confirm itself.
        unknown = spread / (1 + len(front)) ** 2
        self.extent = np.maximum(np.ptp(front, axis=0), unknown)
        self.origin = front.min(axis=0) - np.maximum(config.reference_margin * self.extent, unknown)
        self._shape = config.scalarisations if len(spread) > 1 else 1, len(spread)

    def directions(self, rng: np.random.Generator) -> Array:
        weights = abs(rng.standard_normal(self._shape)) + 1e-9
        return self.extent * weights / np.linalg.norm(weights, axis=1, keepdims=True)

    def reach(self, values: Array, directions: Array) -> Array:
        """Shape (values, directions)."""
        pairs = zip((values - self.origin).T, directions.T, strict=True)
        return reduce(np.minimum, (ahead[:, None] / weight for ahead, weight in pairs))
