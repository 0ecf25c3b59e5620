"""Finds wrong readings: values that are far off, and that the others contradict.

A reading is taken to be either the model's, or else anywhere in the range of the values. A greedy
search proposes which are wrong, and the proposal stands only if the evidence, refitted, is higher.
So a lone deep value is believed until its neighbours speak against it.
"""

from dataclasses import replace

import numpy as np

from tsrsr.config import Config
from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.kernels import squared_distances
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.model import Model
from tsrsr.gp.posterior import Posterior
from tsrsr.gp.subsets import relevance, representatives
from tsrsr.support.arrays import Array

_EARLIEST, _DESIGN_ROWS = 20, 5  # the first rows, which show the scale of the values
_PATIENCE = 3  # steps of the search that may bring no gain, as wrong readings mask each other
_ROUNDS, _STEPS = 3, 6  # limits on the proposals, and on the Newton steps for each


def is_penalty(y: Array, places: Array, config: Config) -> Array:
    """Which values, such as a 1e12 returned for a bad setting, are off the scale of the rest.

    They lie beyond a jump that dwarfs the range of all better values. A converged run has such a
    jump too, behind a cluster that is tight in some of its ``places``, the continuous parameters.
    So the worse values must be nearly all the same, or the better ones must be no such cluster:
    they include two of the design's points, or several early ones that lie far apart.
    """
    levels, jump = np.unique(y / 2)[::-1], config.penalty_jump
    gaps = levels[0] - levels
    for k in np.flatnonzero(gaps[2:] / jump > gaps[1:-1])[::-1] + 2:
        worse = y / 2 <= levels[k]
        flat = gaps[-1] - gaps[k] < gaps[k] / jump
        early = np.flatnonzero(~worse[: config.earliest])
        apart = len(early) >= 3 and (np.ptp(places[early], axis=0) > config.close).all()
        if (flat and k >= 3) or apart or (early < _DESIGN_ROWS).sum() >= 2:
            return worse
    return np.zeros(len(y), dtype=bool)


def _far_off(data: Data) -> float:
    earliest = np.sort(data.y[:_EARLIEST]) * data.config.far_off
    return float(earliest[-1 - len(earliest) // 4] - earliest[len(earliest) // 4])


def has_surprise(data: Data, form: Hyperparameters, suspects: list[int], seen: int) -> bool:
    """Whether a row after the first ``seen`` is far from the value of its nearest trusted one."""
    new, halves = np.arange(seen, len(data.y)), data.y / 2
    if not 0 < len(new) < min(data.config.reviewed_rows[1], len(halves)):
        return bool(len(new))
    distance2 = _distances(data, form, new)
    distance2[:, suspects] = np.inf
    jumps = abs(halves[new] - halves[distance2.argmin(axis=1)])
    if suspects:
        return bool(jumps.max() > _far_off(data) / 2)
    # Until a reading has been found wrong, only a blatant one can't wait for the next refit.
    low, high = halves[:seen].min(), halves[:seen].max()
    beyond = np.maximum(low - halves[new], halves[new] - high)
    jumps = np.where(distance2.min(axis=1) < data.config.close**2, jumps, beyond)
    return bool(jumps.max() > data.config.startling * (high - low))


def _distances(data: Data, form: Hyperparameters, rows: Array) -> Array:
    """Squared, from these rows to all others, as shares of the diagonal of what matters."""
    weights = relevance(form.lengthscale[data.groups])
    points = data.X * (weights / np.linalg.norm(weights))
    distance2 = squared_distances(points[rows], points)
    distance2[np.arange(len(rows)), rows] = np.inf
    return distance2


@np.errstate(over="ignore")  # Between values near the largest float, infinity is as good a gap.
def reviewed(
    data: Data, form: Hyperparameters, suspects: list[int]
) -> tuple[list[int], Hyperparameters]:
    """The rows that are now taken to be wrong, and hyperparameters that go with that."""
    settings, config, n = data.settings, data.config, len(data.y)
    fewest, most = config.reviewed_rows
    if n < fewest or not settings.learn or settings.noise_std is not None:
        return [], form
    rows = representatives(data, form.lengthscale, most)
    wrong = np.isin(np.arange(n), suspects)
    far_off = _far_off(data)
    log_range = np.log(np.ptp(data.y / 2) or 1.0) + np.log(2)
    first_price = config.first_wrong_price[0] + config.first_wrong_price[1] * len(rows)

    def cost(mask: Array) -> tuple[float, Hyperparameters]:
        kept = replace(data, all_y=data.y[~mask]).subset(rows[~mask[rows]])
        value, fitted = Likelihood(kept, form).optimise(_STEPS)
        count = int(mask[rows].sum())
        # The likelihood leaves out the normal density's constant.
        each = log_range + config.wrong_price - 0.5 * np.log(2 * np.pi)
        return value + count * each + first_price * mask.any(), fitted

    lowest = None
    for _ in range(_ROUNDS):
        proposal, lone = wrong.copy(), np.zeros(n, dtype=bool)
        among = replace(data, all_y=data.y[~wrong]).subset(rows)
        misses, gain = _proposal(among, form, far_off, log_range)
        if not (wrong.any() or gain > first_price / 2):
            break
        proposal[rows], lone[rows] = _judged_by_neighbours(among, form, misses)
        if lone.sum() > config.lone_surplus + (proposal & ~lone).sum():
            proposal &= ~lone & wrong.any()  # That is a function with deep wells.
        if (proposal == wrong).all():
            break
        value, fitted = cost(proposal)
        if (lone := np.flatnonzero(lone & proposal)).size:
            model = Model(data.ignoring(np.flatnonzero(proposal).tolist()).subset(rows), fitted)
            mean, std = model.posterior.predict(data.X[lone])
            spread = np.sqrt(std**2 + model.posterior.next_noise)
            # Mirrored, as a warp has no room above the best value.
            reach = model.unwarp(mean) - model.unwarp(mean - spread)
            proposal[lone] = data.y[lone] - model.unwarp(mean) > config.lone_deviations * reach
            if (proposal == wrong).all():
                break
            value, fitted = (value, fitted) if proposal[lone].all() else cost(proposal)
        lowest = cost(wrong)[0] if lowest is None else lowest
        if not value < lowest:
            break
        wrong, form, lowest = proposal, fitted, value
    return np.flatnonzero(wrong).tolist(), form


def _proposal(
    data: Data, form: Hyperparameters, far_off: float, log_range: float
) -> tuple[Array, float]:
    """How far off the rows to leave out are, and the gain if only the variance is refitted."""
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
    open_rows = np.ones(n, dtype=bool) if data.extra_std is None else data.extra_std == 0
    order: list[int] = []
    gains, updates, misses = [0.0], np.empty((0, n)), np.zeros(n)
    while len(order) < data.config.most_wrong * n and len(order) - np.argmax(gains) < _PATIENCE:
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
        gains.append(gains[-1] + gain - np.log(slope[i]) - log_range - data.config.wrong_price / 3)
        column = (factor[:, i] @ factor - updates[:, i] @ updates) / precisions[i] ** 0.5
        weights -= column * weights[i] / precisions[i] ** 0.5
        precisions -= column**2
        updates, misfit, open_rows[i], misses[i] = np.vstack([updates, column]), rest, False, off[i]
        order.append(i)
    misses[order[np.argmax(gains) :]] = 0.0
    return misses, max(gains)


def _judged_by_neighbours(data: Data, form: Hyperparameters, misses: Array) -> tuple[Array, Array]:
    """Which of the missed rows stay suspect, and which of those are good values that stand alone.

    A reading whose nearest neighbour is off in the same way is a feature, such as a cliff.
    """
    wrong, lone = misses != 0, np.zeros(len(misses), dtype=bool)
    rows = np.flatnonzero(wrong)
    distance2 = _distances(data, form, rows)
    nearest = distance2.argmin(axis=1)
    tolerance = data.config.neighbours_agree * abs(misses[rows])
    agree = wrong[nearest] & (abs(data.y[rows] - data.y[nearest]) < tolerance)
    is_far = distance2[:, ~wrong].min(axis=1) > data.config.close**2
    lone[rows] = is_far & (misses[rows] > 0)
    wrong[rows[agree]] = wrong[nearest[agree]] = False
    return wrong, lone & wrong
