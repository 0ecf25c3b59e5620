"""A fitted Gaussian process of one output: the surrogate that the search uses."""

from functools import cache, partial

import numpy as np

from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.joint import JointPosterior
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.posterior import Posterior
from tsrsr.gp.sparse import SparsePosterior
from tsrsr.gp.subsets import representatives
from tsrsr.gp.warping import median
from tsrsr.support.arrays import Array

# Hyperparameters that were fitted to points near the optimum make the rest look too certain.
_CAUTION = 1.5
_NOISY = 1e-5  # of the prior variance


class Model:
    """A posterior on the warped scale, with the warp that leads there.

    Past ``exact_limit`` it rests on that many representative ``rows``. Without noise the others
    add little and are left out. With noise they are worth averaging, and all are taken in.
    """

    def __init__(self, data: Data, hyperparameters: Hyperparameters):
        self.lengthscale = hyperparameters.lengthscale
        self.rows = rows = representatives(data, self.lengthscale, data.config.exact_limit)
        likelihood = Likelihood(data, hyperparameters)
        self.warp, self.unwarp = likelihood.warp.warp, likelihood.warp.unwarp
        z, mean = likelihood.z, likelihood.mean
        kernel, noise = likelihood.kernel_and_noise(likelihood.start)
        # Future points are meant to be good ones, so they get the good points' noise.
        good = (-z).argsort()[: 1 + len(z) // 5]
        next_noise = median(np.maximum(noise - likelihood.extra_noise, 0.0)[good])
        settings = data.settings
        is_pinned = settings.noise_std is not None or settings.signal_std is not None
        self._caution = 1.0 if is_pinned else _CAUTION
        self._learns_mean = mean is None
        self._exact = cache(
            partial(Posterior, kernel, data.X[rows], z[rows], noise[rows], next_noise, mean)
        )
        self.posterior: Posterior
        if len(rows) < len(z) and next_noise > _NOISY * kernel.diagonal(data.X[rows]).mean():
            self.posterior = SparsePosterior(kernel, data.X, z, noise, next_noise, mean, rows)
        else:
            self.posterior = self._exact()

    def mean(self, points: Array) -> Array:
        return self.posterior.mean(points)

    def joint(self, points: Array) -> JointPosterior:
        return JointPosterior(self.posterior, points)

    def predict(self, X: Array) -> tuple[Array, Array]:
        return self.in_units(*self.posterior.predict(X))

    def in_units(self, mean: Array, std: Array) -> tuple[Array, Array]:
        """A centre and a standard deviation in the units of y, such that ±1.96 of it cover 95%.

        Under a logarithmic warp the centre is the median, and the band is as wide as its long
        side needs, but no wider than the values seen: the true moments would be ruled by the tail.
        """
        unwarp, std = self.unwarp, std * self._caution
        centre, central = unwarp(mean), unwarp(mean + std) / 2 - unwarp(mean - std) / 2
        long_side = centre / 1.96 - unwarp(mean - 1.96 * std) / 1.96
        seen = np.ptp(unwarp(self.posterior.y) / 2)
        return centre, np.minimum(long_side, np.maximum(central, seen))

    def bounded_mean(self, X: Array) -> Array:
        """The mean in the units of y, never far below the worst value, where a warp magnifies."""
        return self.unwarp(np.maximum(self.posterior.mean(X), self.posterior.y.min() - 0.5))

    def leave_one_out(self) -> tuple[Array, Array]:
        """The warped mean and variance of each observation in ``rows``, given the others."""
        exact = self._exact()
        inverse, ones = exact.inverse_factor, exact.inverse_factor.sum(axis=1)
        precision = np.einsum("ij,ij->j", inverse, inverse)
        if self._learns_mean:  # The constant mean is estimated without it too.
            precision = precision - (ones @ inverse) ** 2 / (ones @ ones)
        return exact.y - exact.weights / precision, 1 / precision
