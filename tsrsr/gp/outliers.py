"""Finds wrong readings: values that are far off, and that the others contradict.

A reading is taken to be either the model's, or else anywhere in the range of the values. A greedy
search proposes which are wrong, and the proposal stands only if the evidence, refitted, is higher.
So a lone deep value is believed until its neighbours speak against it.
"""

from dataclasses import replace

import numpy as np

from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.kernels import squared_distances
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.posterior import Posterior
from tsrsr.gp.subsets import representatives
from tsrsr.support import knobs
from tsrsr.support.arrays import Array

_FEWEST_ROWS, _MOST_ROWS = 12, 400
_MOST_WRONG = 0.2  # of the rows
_FIRST_PRICE, _PRICE = 8.0, 3.0  # in nats: of there being any wrong reading, and of each one
_FAR_OFF = 0.5  # in interquartile ranges of the earliest values
_EARLIEST = 20
_PATIENCE = 3  # steps of the search that may bring no gain, as wrong readings mask each other
_ROUNDS, _STEPS = 3, 6


def _far_off(data: Data) -> float:
    earliest = np.sort(data.y[:_EARLIEST]) * _FAR_OFF
    return float(earliest[-1 - len(earliest) // 4] - earliest[len(earliest) // 4])


def has_surprise(data: Data, form: Hyperparameters, suspects: list[int], seen: int) -> bool:
    """Whether a row after the first ``seen`` is far from the value of its nearest trusted one."""
    new = np.arange(seen, len(data.y))
    if not len(new) or len(new) > _MOST_ROWS:
        return bool(len(new))
    points = data.X / form.lengthscale[data.groups]
    distance2 = squared_distances(points[new], points)
    distance2[np.arange(len(new)), new] = distance2[:, suspects] = np.inf
    return bool(
        (abs(data.y[new] / 2 - data.y[distance2.argmin(axis=1)] / 2) > _far_off(data) / 2).any()
    )


def reviewed(
    data: Data, form: Hyperparameters, suspects: list[int]
) -> tuple[list[int], Hyperparameters]:
    """The rows that are now taken to be wrong, and hyperparameters that go with that."""
    settings, n = data.settings, len(data.y)
    if n < _FEWEST_ROWS or not settings.learn or settings.noise_std is not None:
        return [], form
    rows = representatives(data, form.lengthscale, _MOST_ROWS)
    wrong = np.isin(np.arange(n), suspects)
    far_off = _far_off(data)
    log_range = np.log(np.ptp(data.y / 2) or 1.0) + np.log(2)

    def cost(mask: Array) -> tuple[float, Hyperparameters]:
        kept = replace(data, all_y=data.y[~mask]).subset(rows[~mask[rows]])
        value, fitted = Likelihood(kept, form).optimise(_STEPS)
        count = int(mask[rows].sum())
        # The likelihood leaves out the normal density's constant.
        each = log_range + _PRICE - 0.5 * np.log(2 * np.pi)
        return value + count * each + knobs.get("first", _FIRST_PRICE) * mask.any(), fitted

    lowest = None
    for _ in range(_ROUNDS):
        proposal = wrong.copy()
        among = replace(data, all_y=data.y[~wrong]).subset(rows)
        proposal[rows] = _proposal(among, form, far_off, log_range)
        if (proposal == wrong).all():
            break
        lowest = cost(wrong)[0] if lowest is None else lowest
        value, fitted = cost(proposal)
        if not value < lowest:
            break
        wrong, form, lowest = proposal, fitted, value
    return np.flatnonzero(wrong).tolist(), form


def _proposal(data: Data, form: Hyperparameters, far_off: float, log_range: float) -> Array:
    """Leaves out one row after another, with the overall variance estimated anew each time."""
    inside = data.y.clip(data.all_y.min(), data.all_y.max())
    likelihood = Likelihood(replace(data, y=inside), form)
    warp, n = likelihood.warp, len(inside)
    slope = warp.slope(inside)
    z = likelihood.z + np.clip((data.y / 2 - inside / 2) * slope, -5, 5) * 2
    kernel, noise = likelihood.kernel_and_noise(likelihood.start)
    posterior = Posterior(kernel, data.X, z, noise, 0.0, likelihood.mean)
    factor, weights = posterior.inverse_factor, posterior.weights.copy()
    precisions = np.einsum("ij,ij->j", factor, factor)
    misfit = (z - kernel.offset(data.X) - posterior.prior_mean) @ weights
    open_rows = np.ones(n, dtype=bool) if data.doubt is None else data.doubt == 0
    order: list[int] = []
    gains, updates, misses = [0.0], np.empty((0, n)), np.zeros(n)
    while len(order) < _MOST_WRONG * n and len(order) - np.argmax(gains) < _PATIENCE:
        precisions = np.maximum(precisions, 1e-12)
        residuals = weights / precisions
        off = data.y - warp.unwarp(z - residuals)
        explained = np.where(open_rows & (abs(off) > far_off), weights * residuals, 0)
        i = int(explained.argmax())
        if not 0 < explained[i] < misfit:
            break
        rest, left = misfit - explained[i], n - len(order)
        variance = rest / (left - 1) / precisions[i]
        gain = 0.5 * left * np.log(misfit / rest) + 0.5 * np.log(2 * np.pi * variance)
        gains.append(gains[-1] + gain - np.log(slope[i]) - log_range - knobs.get("screen", 1.0))
        column = (factor[:, i] @ factor - updates[:, i] @ updates) / precisions[i] ** 0.5
        weights -= column * weights[i] / precisions[i] ** 0.5
        precisions -= column**2
        updates, misfit, open_rows[i], misses[i] = np.vstack([updates, column]), rest, False, off[i]
        order.append(i)
    wrong = np.isin(np.arange(n), order[: np.argmax(gains)])
    return wrong & ~_is_confirmed(data, form, wrong, misses)


def _is_confirmed(data: Data, form: Hyperparameters, wrong: Array, misses: Array) -> Array:
    """A reading whose nearest neighbour is off in the same way is a feature, such as a cliff."""
    rows, confirmed = np.flatnonzero(wrong), np.zeros(len(wrong), dtype=bool)
    points = data.X / form.lengthscale[data.groups]
    distance2 = squared_distances(points[rows], points)
    distance2[np.arange(len(rows)), rows] = np.inf
    nearest = distance2.argmin(axis=1)
    agree = wrong[nearest] & (abs(data.y[rows] - data.y[nearest]) < 0.2 * abs(misses[rows]))
    confirmed[rows[agree]] = confirmed[nearest[agree]] = True
    return confirmed
