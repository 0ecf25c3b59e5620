"""Whether results are noisy. A model that has learned some noise may only have misfitted."""

from dataclasses import replace

import numpy as np

from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.priors import starting_values
from tsrsr.gp.subsets import representatives


def shows_noise(data: Data, form: Hyperparameters) -> bool:
    """By what was told of it, by replicates, or else by the evidence against a rough function."""
    if np.isfinite(data.noise_std).all() or (data.noise_std > 0).any():
        return bool((data.noise_std > 0).any())
    if data.extra_std is not None:
        data = data.subset(np.flatnonzero(data.extra_std == 0))
    places = len(np.unique(data.X, axis=0))
    if places < len(data.y):
        return len(np.unique(np.column_stack([data.X, data.y]), axis=0)) > places
    config = data.config
    if places < config.terms_from:
        return False
    data = data.subset(representatives(data, form.lengthscale, config.few_rows))
    noisy = Likelihood(data, form).optimise(config.refit_steps)[0]
    exact = replace(data, noise_std=np.zeros(len(data.y)))
    fresh = starting_values(("lengthscale", "variance", "noise"), exact)
    forms = [form, Hyperparameters("matern32", form.softness, fresh)]
    without = min(Likelihood(exact, each).optimise(config.selection_steps)[0] for each in forms)
    return without - noisy > config.noise_evidence
