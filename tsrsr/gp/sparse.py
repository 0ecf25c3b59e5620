"""An approximate posterior that takes in any number of noisy observations."""

import numpy as np
from scipy.linalg import blas, cho_solve

from tsrsr.gp.kernels import Kernel
from tsrsr.gp.posterior import Posterior, cholesky, invert_lower, precision_from
from tsrsr.support.arrays import Array

_BLOCK = 2048
_NUGGET = 1e-9  # of the prior variance, on the inducing values


class SparsePosterior(Posterior):
    """The FITC approximation, with the observations at ``rows`` as its inducing points.

    Each observation informs the inducing values. What those cannot explain of it counts as noise.
    """

    def __init__(
        self,
        kernel: Kernel,
        X: Array,
        y: Array,
        noise: Array,
        next_noise: float,
        mean: float | None,
        rows: Array,
    ):
        m, zeros = len(rows), np.zeros(len(rows))
        super().__init__(kernel, X[rows], zeros, _NUGGET * kernel.diagonal(X[rows]), next_noise, 0)
        # The whitened inducing values have this precision, and are pulled by y and by a constant.
        precision, pulls, totals = np.eye(m), np.zeros((m, 2)), np.zeros(2)
        for start in range(0, len(X), _BLOCK):
            block = slice(start, start + _BLOCK)
            _, unexplained, V = self.project(X[block])
            weight = (noise[block] + unexplained) ** -0.5
            V *= weight[:, None]
            targets = np.column_stack([(y[block] - kernel.offset(X[block])) * weight, weight])
            precision += V.T @ V
            pulls += V.T @ targets
            totals += weight @ targets
        factor = cholesky(precision, zeros, precision.diagonal())[0]
        solved = cho_solve((factor, True), pulls)
        totals -= pulls[:, 1] @ solved
        self.prior_mean = totals[0] / totals[1] if mean is None else mean
        self.weights = (solved[:, 0] - self.prior_mean * solved[:, 1]) @ self.inverse_factor
        # A lower-triangular G with GᵀG = I − precision⁻¹ keeps the exact posterior's formulas.
        explained = (np.eye(m) - precision_from(invert_lower(factor)))[::-1, ::-1]
        G = cholesky(explained, zeros, np.ones(m))[0][::-1, ::-1].T
        self.inverse_factor = blas.dtrmm(1.0, G, self.inverse_factor, lower=1, overwrite_b=1)
        self.y, self.fitted = y[rows], self.mean(self.X)
