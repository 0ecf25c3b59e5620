"""A batch under construction: what a selection rule sees and acts on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsrsr.gp.joint import Conditioned, JointPosterior
from tsrsr.gp.model import Model
from tsrsr.search.polish import polish
from tsrsr.search.region import Region
from tsrsr.space.product import fingerprints
from tsrsr.support.arrays import Array

# Maps μ and σ to a value to minimise, and its derivatives in μ and in σ. The last axis of μ and
# σ runs over the outputs, and has length 1 without constraints or further objectives.
Score = Callable[[Array, Array], tuple[Array, Any, Any]]

POLISH_EVALUATIONS = 12


@dataclass(frozen=True)
class Candidates:
    """Candidates and the models' posteriors there. Asks with no new data share them."""

    region: Region
    allows: Callable[[Array], Array]
    points: Array  # on the unit cube
    reserve: Array  # unpromising points, which still come before any replicate
    models: list[Model]  # the objectives, then the constraints (negated: feasible where ≥ 0)
    joints: list[JointPosterior]
    n_objectives: int
    front: Array  # the best feasible values so far, one row for each non-dominated point
    scale: Array  # a lengthscale for each parameter

    @cached_property
    def keys(self) -> Array:
        return fingerprints(self.points)


class Batch:
    """Collects ``size`` picks, conditioning σ on each in turn.

    Attributes
    ----------
    joint : JointPosterior
        The first objective's posterior at the candidates, given the observations alone.
    std : ndarray
        Its standard deviation, given also the pending points and the picks so far.
    available : ndarray
        Which candidates may still be picked.
    """

    def __init__(self, candidates: Candidates, taken: Array, awaited: Array, size: int):
        self.candidates, self.joint, self.awaited = candidates, candidates.joints[0], awaited
        self.picks: list[Array] = []
        self._features = candidates.region.space.features
        self._size, self._taken = size, set(fingerprints(taken).tolist())
        self._untried = np.array([key not in self._taken for key in candidates.keys.tolist()])
        self._means = np.column_stack([joint.mean for joint in candidates.joints])
        self._conditioned = [Conditioned(joint, len(awaited) + size) for joint in candidates.joints]
        if len(awaited):
            self._condition(awaited)

    @property
    def std(self) -> Array:
        return np.sqrt(self._conditioned[0].variance)

    @property
    def available(self) -> Array:
        return self._untried if self._untried.any() else ~self._untried

    def take(self, index: int) -> None:
        """Pick this candidate as it is."""
        point = self.candidates.points[index]
        if not self._untried[index]:
            spare = ~np.isin(
                fingerprints(self.candidates.reserve), np.array([*self._taken], np.uint64)
            )
            point = self.candidates.reserve[spare.argmax()] if spare.any() else point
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
        if among is None and len(self.candidates.region.polished):
            point = self._polished(score, self.candidates.points[index], values[index])
            if int(fingerprints(point[None])[0]) not in self._taken:
                self._add(point)
                return
        self.take(index)

    def _polished(self, score: Score, start: Array, start_value: float) -> Array:
        def objective(x: Array) -> tuple[float, Array]:
            mean, std, mean_gradient, std_gradient = map(
                np.array, zip(*(output.at(x) for output in self._conditioned), strict=True)
            )
            value, by_mean, by_std = score(mean, std)
            gradient = (by_mean * mean_gradient.T + by_std * std_gradient.T).sum(axis=1)
            return value.sum() / size, gradient / size

        candidates, size = self.candidates, abs(start_value) or 1.0
        # The score changes over about the distance to the nearest observation.
        scale = candidates.scale[candidates.region.space.feature_columns]
        offsets = (self.joint.posterior.X - self._features(start[None])) / scale
        gap = np.sqrt(np.einsum("ij,ij->i", offsets, offsets).min())
        stride = np.clip(gap, 1e-6, 1.0) * np.minimum(candidates.scale, 10.0)
        return polish(
            objective,
            start,
            candidates.region,
            stride,
            candidates.allows,
            POLISH_EVALUATIONS,
        )

    def _add(self, point: Array) -> None:
        self.picks.append(point)
        key = fingerprints(point[None])[0]
        self._taken.add(int(key))
        self._untried &= self.candidates.keys != key
        if len(self.picks) < self._size:
            self._condition(point[None])

    def _condition(self, points: Array) -> None:
        features = self._features(points)
        for output in self._conditioned:
            output.add(features)
