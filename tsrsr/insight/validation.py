"""Predictions in the user's units, and how they fare on results that they were made without."""

import numpy as np

from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.subsets import representatives
from tsrsr.history.history import History
from tsrsr.search.beliefs import Beliefs
from tsrsr.support.arrays import Array

_STRONG_EVIDENCE = 5.0  # nats: odds of 150 to 1, as the best of many forms was chosen
_LARGE_NOISE = 0.05  # of the variance


def finds_signal(beliefs: Beliefs, j: int) -> bool:
    """Whether the model explains an objective's results clearly better than chance does."""
    data, found = beliefs.fitted_objective(j)
    form, config = found.hyperparameters, beliefs.config
    data = data.subset(representatives(data, form.lengthscale, config.most_fit_rows))
    if data.extra_std is not None:
        data = data.subset(np.flatnonzero(np.isfinite(data.extra_std)))
    if not (data.y != data.y[:1]).any():
        return False
    likelihood = Likelihood(data, form)
    cost = likelihood.optimise(config.refit_steps)[0]
    return bool(likelihood.of_noise_alone() - cost > _STRONG_EVIDENCE)


def noise_is_large(beliefs: Beliefs) -> bool:
    """The values' variance is 1 on the model's scale."""
    is_large = any(model.posterior.next_noise > _LARGE_NOISE for model in beliefs.objectives)
    return is_large and beliefs.is_noisy


def predict(beliefs: Beliefs, unit: Array) -> tuple[Array, Array]:
    """Mean and standard deviation of the objectives, each of shape (n, objectives)."""
    features = beliefs.space.features(unit)
    means, stds = zip(*(model.predict(features) for model in beliefs.objectives), strict=True)
    return np.column_stack(means), np.column_stack(stds)


def cross_validate(beliefs: Beliefs, history: History, j: int) -> tuple[Array, Array, Array]:
    evidence, model = beliefs.evidence, beliefs.objectives[j]
    rows = np.flatnonzero(history.results.succeeded & ~history.withdrawn)
    if beliefs.measured[:, j].sum() < 2:
        raise RuntimeError(
            "Cross-validation needs two results. Tell another successful evaluation."
        )
    unit = np.nan_to_num(history.results.unit[rows], nan=0, neginf=0)
    mean, std = model.posterior.predict(beliefs.space.features(unit))
    variance = std**2 + model.posterior.next_noise
    # What the model rests on is left out in closed form. It never saw the rest.
    seen = evidence.rows[beliefs.measured[:, j]][model.rows]
    _, ours, theirs = np.intersect1d(rows, seen, return_indices=True)
    left_out = model.leave_one_out()
    mean[ours], variance[ours] = left_out[0][theirs], left_out[1][theirs]
    return rows, *model.in_units(mean, np.sqrt(variance))
