"""TS-RSR with measured constraints and several objectives.

The plain rule picks the point most likely to exceed a sampled maximum, for that chance is
Φ(−ratio). Here every output gets a target from one joint draw, and the pick is the point most
likely to reach them all. A constraint's target is 0. The objectives' targets are their values
at the maximum, over the draw's feasible set, of a random Chebyshev scalarisation.
"""

from functools import partial, reduce

import numpy as np
from scipy.special import log_ndtr

from tsrsr.history.observations import non_dominated
from tsrsr.search.batch import Batch, Candidates
from tsrsr.search.rule import MAX_REDRAWS, contenders, regret_to_sigma
from tsrsr.support.arrays import Array

_SCALARISATIONS = 64  # drawn for each pick, which takes the one with most to gain
_MARGIN = 0.2  # how far the reference point lies behind the front, as a share of its extent
_TRADE_OFF = 0.02  # A gain this small beside a loss does not stretch the front's extent.
# A constraint's chance counts to this power. At 1, most picks fall just outside the boundary.
_CAUTION = 3.0


def scalarised_ts_rsr(batch: Batch, size: int, rng: np.random.Generator) -> None:
    candidates = batch.candidates
    k = candidates.n_objectives
    zeros = np.array([model.warp.warp(np.array(0.0)) for model in candidates.models[k:]])
    if not len(candidates.front):  # Nothing is feasible yet, so the constraints alone count.
        for _ in range(size):
            batch.take_best(partial(_surprise, None, zeros))
        return
    frame = _Frame(candidates, zeros)
    among = _plausible(candidates, zeros, frame, rng)
    covered = np.vstack([candidates.front, _expected(candidates, batch.awaited, zeros)])
    for _ in range(size):
        targets = _sample_targets(candidates, among, zeros, frame, covered, rng)
        batch.take_best(partial(_surprise, targets, zeros))
        covered = np.vstack([covered, _expected(candidates, batch.picks[-1][None], zeros)])


def _surprise(
    targets: Array | None, zeros: Array, mean: Array, std: Array
) -> tuple[Array, Array, Array]:
    """−log of each output's chance to reach its target. With no targets, only constraints count."""
    k = mean.shape[-1] - len(zeros)
    counts = np.append(np.full(k, targets is not None), np.full(len(zeros), _CAUTION))
    goal = np.append(np.zeros(k) if targets is None else targets, zeros)
    ratio, by_mean, by_std = regret_to_sigma(goal, mean, std)
    log_chance = log_ndtr(-ratio)
    bounded = np.minimum(ratio, 1e4)  # Beyond this the hazard is the ratio itself.
    hazard = np.exp(-0.5 * bounded**2 - log_ndtr(-bounded)) / np.sqrt(2 * np.pi)
    hazard = counts * np.maximum(hazard, ratio)
    return -counts * log_chance, hazard * by_mean, hazard * by_std


def _unwarped(candidates: Candidates, warped: Array) -> Array:
    """Objective values, given the outputs' warped values along the first axis."""
    k = candidates.n_objectives
    return np.stack([candidates.models[j].warp.unwarp(warped[j]) for j in range(k)], axis=-1)


def _feasible_values(candidates: Candidates, warped: Array, zeros: Array) -> Array:
    return _unwarped(candidates, warped)[(zeros <= warped[candidates.n_objectives :].T).all(axis=1)]


def _expected(candidates: Candidates, points: Array, zeros: Array) -> Array:
    """The objective values that these points should bring, for those that should be feasible."""
    features = candidates.region.space.features(points)
    means = np.array([model.posterior.mean(features) for model in candidates.models])
    return _feasible_values(candidates, means, zeros)


class _Frame:
    """A reference point behind the observed and the predicted front, and that front's extent.

    A scalarisation is a direction from there, and its value is how far a point reaches along it.
    """

    def __init__(self, candidates: Candidates, zeros: Array):
        objectives = candidates.models[: candidates.n_objectives]
        spread = np.array([np.ptp(model.warp.unwarp(model.posterior.y)) for model in objectives])
        spread[spread == 0] = 1.0
        means = np.array([joint.mean for joint in candidates.joints])
        values = np.vstack([candidates.front, _feasible_values(candidates, means, zeros)])
        scaled = (values - values[0]) / spread
        front = values[non_dominated(scaled + _TRADE_OFF * scaled.sum(axis=1, keepdims=True))]
        self.extent = np.maximum(np.ptp(front, axis=0), spread / (1 + len(front)) ** 2)
        self.origin = front.min(axis=0) - _MARGIN * self.extent

    def directions(self, rng: np.random.Generator) -> Array:
        k = len(self.extent)
        weights = abs(rng.standard_normal((_SCALARISATIONS if k > 1 else 1, k))) + 1e-9
        return self.extent * weights / np.linalg.norm(weights, axis=1, keepdims=True)

    def reach(self, values: Array, directions: Array) -> Array:
        """Shape (values, directions)."""
        pairs = zip((values - self.origin).T, directions.T, strict=True)
        return reduce(np.minimum, (ahead[:, None] / weight for ahead, weight in pairs))


def _plausible(
    candidates: Candidates, zeros: Array, frame: _Frame, rng: np.random.Generator
) -> Array:
    """The candidates to draw at: those that could be feasible and improve on the front."""
    k = candidates.n_objectives
    mean = np.array([joint.mean for joint in candidates.joints])
    std = np.array([joint.std for joint in candidates.joints])
    slack = ((mean[k:].T - zeros) / std[k:].T).min(axis=1, initial=np.inf)
    rows = np.flatnonzero(slack >= min(-2.0, np.sort(slack)[-min(len(slack), 32)]))
    directions = frame.directions(rng)
    reached = frame.reach(candidates.front, directions).max(axis=0)

    def lead(width: float) -> Array:
        values = _unwarped(candidates, (mean + width * std)[:, rows])
        return (frame.reach(values, directions) - reached).max(axis=1)

    middle = lead(0.0)
    return rows[contenders(middle, lead(1.0) - middle)]


def _sample_targets(
    candidates: Candidates,
    among: Array,
    zeros: Array,
    frame: _Frame,
    covered: Array,
    rng: np.random.Generator,
) -> Array:
    """Warped targets from a draw that improves on the front. Failing that, the front itself."""
    k, directions = candidates.n_objectives, frame.directions(rng)
    best = observed = frame.reach(candidates.front, directions).max(axis=0)
    for _ in range(1 + MAX_REDRAWS):
        draw = np.array([joint.sample(among, 1, rng)[0] for joint in candidates.joints])
        values = _feasible_values(candidates, draw, zeros)
        reached = frame.reach(values, directions).max(axis=0, initial=-np.inf)
        if (reached > observed).any():
            best = np.maximum(reached, observed)
            break
    # Along a direction, hypervolume grows as the k-th power of the reach.
    before = frame.reach(covered, directions).max(axis=0)
    chosen = (np.maximum(best, 0) ** k - np.maximum(before, 0) ** k).argmax() if k > 1 else 0
    targets = frame.origin + best[chosen] * directions[chosen]
    return np.array([candidates.models[j].warp.warp(targets[j]) for j in range(k)])
