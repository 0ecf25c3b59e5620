"""Whether results are noisy. A model that has learned some noise may only have misfitted."""

import numpy as np

from tsrsr.gp.correlations import CORRELATIONS
from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.priors import starting_values
from tsrsr.gp.subsets import representatives


def shows_noise(data: Data, form: Hyperparameters) -> bool:
    """By what was told of it, by replicates, or else by what no kernel can explain."""
    if np.isfinite(data.noise_std).all() or (data.noise_std > 0).any():
        return bool((data.noise_std > 0).any())
    if data.extra_std is not None:
        data = data.subset(np.flatnonzero(data.extra_std == 0))
    places = len(np.unique(data.X, axis=0))
    if places < len(data.y):
        return len(np.unique(np.column_stack([data.X, data.y]), axis=0)) > places
    config = data.config
    per_input, fewest, most = config.rows_to_see_noise
    if places < np.clip(per_input * len(data.lengthscale), fewest, most):
        return False
    data = data.subset(representatives(data, form.lengthscale, config.few_rows))
    fresh = starting_values(("lengthscale", "variance", "noise"), data)
    forms = [form, *(Hyperparameters(kernel, form.softness, fresh) for kernel in CORRELATIONS)]
    fits = [Likelihood(data, each).optimise(config.selection_steps) for each in forms]
    best = min(fits, key=lambda fit: fit[0])[1]
    return bool(np.exp(best.values["noise"][0]) > config.visible_noise)
