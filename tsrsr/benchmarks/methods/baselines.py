"""The paper's six baselines, as rules on the same model and candidates as TS-RSR.

Like it they maximise, and they pick no point twice.
"""

from collections.abc import Callable
from functools import partial, wraps

import numpy as np
from numpy.random import Generator
from scipy.special import erfcx, log_ndtr, ndtr

from tsrsr.config import Config
from tsrsr.gp.joint import JointPosterior
from tsrsr.search.batch import Batch
from tsrsr.search.maximum import contenders
from tsrsr.search.rule import Goal
from tsrsr.support.arrays import Array

_DELTA = 0.1
_BETA_SCALE = 0.1  # The theory's β explores far too much, so it is usual to shrink it.
_SWAPS_PER_POINT = 20


def _plain(rule: Callable[[Batch, JointPosterior, Generator], None]) -> Callable[..., None]:
    """A rule that knows one objective's Gaussian process, and no other goal."""

    @wraps(rule)
    def checked(goal: Goal, batch: Batch, rng: Generator) -> None:
        joint, *others = batch.joints
        if others or not isinstance(joint, JointPosterior):
            raise ValueError(
                f"The rule {rule.__name__} takes one objective and no constraints. Use TS-RSR."
            )
        rule(batch, joint, rng)

    return checked


@_plain
def thompson(batch: Batch, joint: JointPosterior, rng: Generator) -> None:
    """Kandasamy et al. (2018): each point maximises its own posterior draw."""
    for index in _distinct_maximisers(batch, joint, rng):
        batch.take(index)


@_plain
def bucb(batch: Batch, joint: JointPosterior, rng: Generator) -> None:
    """Desautels et al. (2014): argmax μ + √β σ, with σ conditioned on the earlier picks."""
    for _ in range(batch.size):
        batch.take_best(partial(_negative_bound, confidence_width(joint)))


@_plain
def ucb_pe(batch: Batch, joint: JointPosterior, rng: Generator) -> None:
    """Contal et al. (2013): one UCB point, then the largest σ where the maximum may still be."""
    mean, std, width = joint.mean, joint.std, confidence_width(joint)
    relevant = mean + 2 * width * std >= np.max(mean - width * std)
    batch.take_best(partial(_negative_bound, width))
    for _ in range(batch.size - 1):
        batch.take_best(lambda _, std: (-std, 0 * std, 0 * std - 1), among=relevant)


@_plain
def kriging_believer(batch: Batch, joint: JointPosterior, rng: Generator) -> None:
    """Ginsbourger et al. (2008): the largest EI, as if each earlier pick had returned its mean.

    Believing the mean leaves μ as it was, shrinks σ, and may raise the value to beat.
    """
    posterior = joint.posterior
    for _ in range(batch.size):
        believed = posterior.mean(batch.features(np.vstack([batch.awaited, *batch.picks])))
        incumbent = believed.max(initial=posterior.y.max())
        batch.take_best(partial(negative_log_improvement, incumbent))


@_plain
def stochastic_policy(batch: Batch, joint: JointPosterior, rng: Generator) -> None:
    """Garcia-Barcos and Martinez-Cantin (2019): draws with chance ∝ exp(ln t · EI / its range)."""
    values = joint.posterior.y
    cost = negative_log_improvement(values.max(), joint.mean, joint.std)[0]
    improvement = np.exp(cost.min() - cost)
    logits = np.log(len(values)) * improvement / (np.ptp(improvement) or 1.0)
    for _ in range(batch.size):
        weights = np.exp(logits) * batch.available
        batch.take(rng.choice(len(weights), p=weights / weights.sum()))


@_plain
def dpp_thompson(batch: Batch, joint: JointPosterior, rng: Generator) -> None:
    """Nava et al. (2022): a batch with chance ∝ Π p_max(x_i) · det(I + K / σₙ²).

    Metropolis steps swap one point for a fresh Thompson sample, so p_max cancels in the ratio.
    """
    start, size = _distinct_maximisers(batch, joint, rng), batch.size
    among = _contenders(batch, joint)
    proposals = among[joint.sample(among, _SWAPS_PER_POINT * size, rng).argmax(axis=1)]
    seen, positions = np.unique(np.append(start, proposals), return_inverse=True)
    similarity = joint.covariance(seen) / joint.posterior.next_noise

    def log_diversity(chosen: Array) -> float:
        return np.linalg.slogdet(np.eye(size) + similarity[np.ix_(chosen, chosen)])[1]

    state, current = positions[:size], log_diversity(positions[:size])
    for proposal in positions[size:]:
        if proposal in state:
            continue
        swapped = state.copy()
        swapped[rng.integers(size)] = proposal
        diversity = log_diversity(swapped)
        if diversity - current > -rng.exponential():
            state, current = swapped, diversity
    for index in seen[state]:
        batch.take(index)


def confidence_width(joint: JointPosterior) -> float:
    """√β for a finite set (Srinivas et al., 2010), where t counts the evaluations."""
    t = len(joint.posterior.y) + 1
    beta = 2 * np.log(len(joint.mean) * t**2 * np.pi**2 / (6 * _DELTA))
    return float(np.sqrt(_BETA_SCALE * beta))


def negative_log_improvement(
    incumbent: float, mean: Array, std: Array
) -> tuple[Array, Array, Array]:
    """−log EI, which doesn't underflow to a tie, and its derivatives in μ and σ."""
    z = (mean - incumbent) / std
    log_density = -0.5 * z**2 - 0.5 * np.log(2 * np.pi)
    # EI = σ (φ + z Φ). Below 0 we take φ out, and far below what is left tends to 1 / z².
    above, below = np.maximum(z, 0), np.clip(z, -1e3, 0)
    remainder = 1 + below * np.sqrt(np.pi / 2) * erfcx(-below / np.sqrt(2))
    remainder *= (1e3 / np.maximum(-z, 1e3)) ** 2
    log_gain = np.where(
        z > 0,
        np.log(np.exp(-0.5 * above**2) / np.sqrt(2 * np.pi) + above * ndtr(above)),
        log_density + np.log(remainder),
    )
    by_std = np.where(z > 0, np.exp(log_density - log_gain), 1 / remainder)
    by_mean = np.where(z > -1e3, np.exp(np.minimum(log_ndtr(z) - log_gain, 50)), -z)
    return -log_gain - np.log(std), -by_mean / std, -by_std / std


def _negative_bound(width: float, mean: Array, std: Array) -> tuple[Array, Array, Array]:
    return -mean - width * std, np.full_like(mean, -1.0), np.full_like(std, -width)


def _contenders(batch: Batch, joint: JointPosterior) -> Array:
    options = np.flatnonzero(batch.available)
    count = max(Config.contenders, batch.size)
    return options[contenders(joint.mean[options], joint.std[options], count)]


def _distinct_maximisers(batch: Batch, joint: JointPosterior, rng: Generator) -> Array:
    among = _contenders(batch, joint)
    draws = joint.sample(among, batch.size, rng)
    chosen = np.empty(batch.size, dtype=int)
    for i, draw in enumerate(draws):
        chosen[i] = draw.argmax()
        draws[:, chosen[i]] = -np.inf
    return among[chosen]
