"""A batch under construction: what a selection rule sees and acts on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsrsr.search.polish import polish
from tsrsr.search.region import Region, contains
from tsrsr.search.surrogate import Joint
from tsrsr.space.product import fingerprints
from tsrsr.support.arrays import Array

# Maps μ and σ to a value to minimise, and its derivatives in μ and in σ. The last axis of μ and
# σ runs over the outputs, and has length 1 without constraints or further objectives.
Score = Callable[[Array, Array], tuple[Array, ...]]


@dataclass(frozen=True)
class Candidates:
    """Points on the unit cube, and the beliefs there. Asks with no new data share them."""

    region: Region
    points: Array
    reserve: Array  # unpromising points, which still come before any replicate
    joints: Sequence[Joint]  # the objectives, then the constraints (negated: feasible where ≥ 0)
    # For the polish: where it may go, and a first step for each parameter from a point.
    allows: Callable[[Array], Array]
    stride: Callable[[Array], Array]
    prices: Sequence[Joint] = ()  # further outputs, which are scored and never drawn

    @cached_property
    def keys(self) -> Array:
        return fingerprints(self.points)


class Batch:
    """Collects ``size`` picks, conditioning σ on the ``awaited`` points and on each pick in turn.

    A ``taken`` point is not picked while there are others.
    """

    def __init__(self, candidates: Candidates, taken: Array, awaited: Array, size: int):
        self.joints, self.awaited, self.size = candidates.joints, awaited, size
        self.picks: list[Array] = []
        self.features = candidates.region.space.features
        self._candidates, self._config = candidates, candidates.region.config
        self._taken = set((keys := fingerprints(taken)).tolist())
        self._untried = ~contains(np.sort(keys), candidates.keys)
        scored = [*self.joints, *candidates.prices]
        self._means = np.column_stack([joint.mean for joint in scored])
        self._conditioned = [joint.conditioned(len(awaited) + size) for joint in scored]
        if len(awaited):
            self._condition(awaited)

    @property
    def available(self) -> Array:
        """Which candidates may still be picked."""
        return self._untried if self._untried.any() else ~self._untried

    def take(self, index: int) -> None:
        """Pick this candidate as it is."""
        point, reserve = self._candidates.points[index], self._candidates.reserve
        if not self._untried[index]:
            spare = ~np.isin(fingerprints(reserve), np.array([*self._taken], np.uint64))
            point = reserve[spare.argmax()] if spare.any() else point
        self._add(point)

    def take_best(self, score: Score, among: Array | None = None) -> None:
        """Pick the point of lowest score: the best candidate, polished.

        With a mask ``among``, the best of those candidates is picked as it is.
        """
        variances = np.column_stack([output.variance for output in self._conditioned])
        values = score(self._means, np.sqrt(variances))[0].sum(axis=-1)
        available = self.available
        if among is not None and (among & available).any():
            available = among & available
        options = np.flatnonzero(available)
        index = options[values[options].argmin()]
        is_early = len(self.awaited) + len(self.picks) < self._config.polished_picks
        if among is None and is_early and len(self._candidates.region.polished):
            point = self._polished(score, self._candidates.points[index], values[index])
            if int(fingerprints(point[None])[0]) not in self._taken:
                self._add(point)
                return
        self.take(index)

    def _polished(self, score: Score, start: Array, start_value: float) -> Array:
        def objective(x: Array) -> tuple[float, Array]:
            for j, output in enumerate(self._conditioned):
                mean[j], std[j], mean_gradient[j], std_gradient[j] = output.at(x)
            value, by_mean, by_std = score(mean, std)
            gradient = by_mean.dot(mean_gradient) + by_std.dot(std_gradient)
            return value.sum() / size, gradient / size

        outputs, features = len(self._conditioned), len(self._candidates.region.space.groups)
        mean, std = np.empty((2, outputs))
        mean_gradient, std_gradient = np.empty((2, outputs, features))
        candidates, size = self._candidates, max(abs(start_value), 1e-12)
        stride, evaluations = candidates.stride(start), self._config.polish_evaluations
        return polish(objective, start, candidates.region, stride, candidates.allows, evaluations)

    def _add(self, point: Array) -> None:
        self.picks.append(point)
        key = fingerprints(point[None])[0]
        self._taken.add(int(key))
        self._untried &= self._candidates.keys != key
        if len(self.picks) < self.size:
            self._condition(point[None])

    def _condition(self, points: Array) -> None:
        features = self.features(points)
        for output in self._conditioned:
            output.add(features)
