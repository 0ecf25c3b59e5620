"""Finds strays: values that are not readings of the function that the others show.

The likelihood is a mixture. A value is either the model's, or else a stray, which may lie anywhere
in the range of the values. A greedy search proposes the strays, and the proposal stands only if
the evidence, refitted, is higher. Strays are independent accidents, so neighbours that are off
alike are no strays, but a feature of the function.
"""

from dataclasses import replace

import numpy as np

from tsrsr.config import Config
from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.model import Model
from tsrsr.gp.posterior import Posterior
from tsrsr.gp.priors import starting_values
from tsrsr.gp.subsets import relevant_distances, representatives
from tsrsr.gp.verdicts import is_retested
from tsrsr.support.arrays import Array

_EARLIEST = 20  # the first rows, which show the scale of the values
_PATIENCE = 3  # steps of the search that may bring no gain, as strays mask each other
_ROUNDS, _STEPS = 3, 6  # limits on the proposals, and on the Newton steps for each


def off_scale(y: Array, X: Array, config: Config) -> Array:
    """Which values, such as a 1e12 returned for a bad setting, no model could hold with the rest.

    They lie beyond a jump that dwarfs the range of all better values. A converged run has such a
    jump too, so it must show in the design, which was placed blind: two of the design's values
    lie on one side of the jump, and that side is flat in comparison.
    """
    levels, jump = np.unique(y / 2)[::-1], config.penalty_jump
    gaps = levels[0] - levels
    for k in np.flatnonzero(gaps[2:] / jump > gaps[1:-1]) + 2:
        worse, design = y / 2 <= levels[k], _first_places(X, config)
        is_flat = k >= 3 and gaps[-1] - gaps[k] < gaps[k] / jump
        is_shown = (~worse[design]).sum() >= 2 or (is_flat and worse[design].sum() >= 2)
        if is_shown and abs(levels[k]) > abs(levels[0]):  # Yields of 0 beside a hit are results.
            return worse
    return np.zeros(len(y), dtype=bool)


def _first_places(X: Array, config: Config) -> list[int]:
    """The design's rows, without replicates."""
    rows: list[int] = []
    is_far = np.ones(len(X), dtype=bool)
    while is_far.any() and len(rows) < config.n_initial:
        rows.append(int(is_far.argmax()))
        is_far &= ((X - X[rows[-1]]) ** 2).mean(axis=1) > config.close**2
    return rows


def _far_off(data: Data, has_strays: bool) -> float:
    earliest = np.sort(data.y[:_EARLIEST]) * data.config.far_off[has_strays]
    return float(earliest[-1 - len(earliest) // 4] - earliest[len(earliest) // 4])


def has_surprise(data: Data, form: Hyperparameters, strays: list[int], seen: int) -> bool:
    """Whether a row after the first ``seen`` is far from the value of its nearest trusted one."""
    new, halves = np.arange(seen, len(data.y)), data.y / 2
    if not 0 < len(new) < min(data.config.reviewed_rows[1], len(halves)):
        return bool(len(new))
    distance2 = relevant_distances(data, form.lengthscale, new)
    distance2[:, strays] = np.inf
    jumps = abs(halves[new] - halves[distance2.argmin(axis=1)])
    if strays:
        return bool(jumps.max() > _far_off(data, False) / 2)
    # Until a stray has been found, only a blatant one can't wait for the next refit.
    low, high = halves[:seen].min(), halves[:seen].max()
    beyond = np.maximum(low - halves[new], halves[new] - high)
    jumps = np.where(distance2.min(axis=1) < data.config.close**2, jumps, beyond)
    return bool(jumps.max() > data.config.startling * (high - low))


@np.errstate(over="ignore")  # Between values near the largest float, infinity is as good a gap.
def reviewed(
    data: Data, form: Hyperparameters, strays: list[int]
) -> tuple[list[int], Hyperparameters]:
    """The rows that are now taken for strays, and hyperparameters that fit the others."""
    settings, config, n = data.settings, data.config, len(data.y)
    fewest, most = config.reviewed_rows
    if n < fewest or not settings.learn or settings.noise_std is not None:
        return [], form
    rows = representatives(data, form.lengthscale, most)
    wrong = np.isin(np.arange(n), strays)
    log_range = np.log(np.ptp(data.y / 2) or 1.0) + np.log(2)
    first_price = config.first_wrong_price[0] + config.first_wrong_price[1] * len(rows)

    def cost(mask: Array, to_beat: float = np.inf) -> tuple[float, Hyperparameters]:
        kept = replace(data, all_y=data.y[~mask]).subset(rows[~mask[rows]])
        # The likelihood leaves out the normal density's constant.
        each = log_range + config.wrong_price - 0.5 * np.log(2 * np.pi)
        price = int(mask[rows].sum()) * each + first_price * mask.any()
        value, fitted = Likelihood(kept, form).optimise(_STEPS, to_beat - price)
        return value + price, fitted

    lowest = None
    for _ in range(_ROUNDS):
        among = replace(data, all_y=data.y[~wrong]).subset(rows)
        misses, gain = _proposal(among, form, _far_off(data, bool(wrong.any())), log_range)
        if not (wrong.any() or gain > first_price / 2):
            break
        proposal, borne_out = wrong.copy(), _borne_out(data.subset(rows), form, misses)
        proposal[rows] = (misses != 0) & ~borne_out
        if wrong[rows[borne_out]].any():  # However much simpler the function is without them.
            wrong[rows[borne_out]], lowest = False, None
        if (proposal == wrong).all():
            break
        lowest = cost(wrong)[0] if lowest is None else lowest
        value, fitted = cost(proposal, lowest)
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


def _borne_out(data: Data, form: Hyperparameters, misses: Array) -> Array:
    """Which of the missed rows the others predict after all, once the missed ones have a say."""
    borne_out, rows, config = np.zeros(len(misses), dtype=bool), np.flatnonzero(misses), data.config
    nearest = relevant_distances(data, form.lengthscale, rows).argmin(axis=1)
    ratios = misses[nearest] / misses[rows]
    alike = (1 / config.alike < ratios) & (ratios < config.alike)
    borne_out[rows[alike]] = borne_out[nearest[alike]] = True
    rows = rows[~borne_out[rows] & ~is_retested(data, rows, np.flatnonzero(misses == 0))]
    if len(rows):  # A fresh model without a warp, which would hide what makes values poor.
        data = replace(data, all_y=data.y)
        values = starting_values(("lengthscale", "variance", "noise"), data)
        fitted = np.union1d(rows, representatives(data, form.lengthscale, config.few_rows))
        plain = Likelihood(data.subset(fitted), Hyperparameters("matern52", None, values))
        model = Model(data, plain.optimise(config.selection_steps)[1])
        left = data.y - model.unwarp(model.leave_one_out()[0])
        borne_out[rows] = left[rows] / misses[rows] < 1 - config.explained
    return borne_out
