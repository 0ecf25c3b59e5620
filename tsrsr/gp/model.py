"""A fitted model of one output."""

import numpy as np

from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.posterior import Posterior
from tsrsr.gp.sparse import SparsePosterior
from tsrsr.gp.subsets import representatives
from tsrsr.support.arrays import Array

EXACT_LIMIT = 1000  # observations
_NOISY = 1e-5  # of the prior variance


class Model:
    """A posterior on the warped scale, with the warp that leads there.

    Past ``EXACT_LIMIT`` it rests on that many representative ``rows``. Without noise the others
    add little and are left out. With noise they are worth averaging, and all are taken in.
    """

    def __init__(self, data: Data, hyperparameters: Hyperparameters):
        self.lengthscale = hyperparameters.lengthscale
        self.rows = rows = representatives(data, self.lengthscale, EXACT_LIMIT)
        likelihood = Likelihood(data, hyperparameters)
        self.warp, z, mean = likelihood.warp, likelihood.z, likelihood.mean
        kernel, noise = likelihood.kernel_and_noise(likelihood.start)
        # Future points are meant to be good ones, so they get the good points' noise.
        next_noise = float(np.median(noise[np.argsort(-z)[: 1 + len(z) // 5]]))
        self.posterior: Posterior
        if len(rows) < len(z) and next_noise > _NOISY * kernel.diagonal(data.X[rows]).mean():
            self.posterior = SparsePosterior(kernel, data.X, z, noise, next_noise, mean, rows)
        else:
            self.posterior = Posterior(kernel, data.X[rows], z[rows], noise[rows], next_noise, mean)

    def predict(self, X: Array) -> tuple[Array, Array]:
        """Mean and standard deviation in the units of y.

        Under a logarithmic warp these are the median and half the central 68% interval: the
        true moments would be ruled by the tail.
        """
        mean, std = self.posterior.predict(X)
        unwarp = self.warp.unwarp
        return unwarp(mean), unwarp(mean + std) / 2 - unwarp(mean - std) / 2
