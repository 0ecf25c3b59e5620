"""The exact posterior of a Gaussian process with a constant mean."""

import numpy as np
from scipy.linalg import blas, lapack

from tsrsr.gp.distances import squared_norms
from tsrsr.gp.kernels import Kernel
from tsrsr.support.arrays import Array

# Added to the diagonal, relative to the prior variance. Also the smallest variance we believe.
JITTER = 1e-13
JITTER_GROWTH = 30  # each time that it proves too small
_PREDICTION_BLOCK = 2048
_SMALL = 100  # rows up to which one plain call is as quick as exploiting a triangle


def cholesky(K: Array, noise: Array | float, prior_variance: Array) -> tuple[Array, float]:
    """The lower factor of K + noise, and the relative jitter that it took."""
    jitter = JITTER
    while jitter < 1:
        A = K.copy()
        A.ravel()[:: len(A) + 1] += noise + jitter * prior_variance
        factor, failed = lapack.dpotrf(A.T, lower=1, overwrite_a=1)
        if not failed:
            return factor, jitter
        jitter *= JITTER_GROWTH
    raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")


def invert_lower(factor: Array) -> Array:
    """The inverse of a lower-triangular matrix, which it may overwrite."""
    if len(factor) <= _SMALL:
        return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
    # By halves, as OpenBLAS multiplies triangles much faster than it inverts them.
    half = len(factor) // 2
    top, bottom = invert_lower(factor[:half, :half]), invert_lower(factor[half:, half:])
    corner = blas.dtrmm(1.0, top, factor[half:, :half], side=1, lower=1)
    factor[half:, :half] = blas.dtrmm(-1.0, bottom, corner, lower=1, overwrite_b=1)
    factor[:half, :half], factor[half:, half:] = top, bottom
    return factor


def precision_from(inverse_factor: Array, out: Array | None = None) -> Array:
    """K⁻¹ from the inverse of K's lower factor."""
    if len(inverse_factor) <= _SMALL:
        return np.matmul(inverse_factor.T, inverse_factor, out=out)
    lower = lapack.dlauum(inverse_factor, lower=1)[0]
    precision = np.add(lower, lower.T, out=out)
    np.fill_diagonal(precision, lower.diagonal())
    return precision


def mean_and_weights(factor: Array, y: Array, mean: float | None) -> tuple[float, Array]:
    """The prior mean, which if not given is the most likely constant, and K⁻¹ (y − mean)."""
    targets = np.empty((2, len(y)))
    targets[0], targets[1] = y, 1.0
    solved, _ = lapack.dpotrs(factor, targets.T, lower=1, overwrite_b=1)
    if mean is None:
        mean = solved[:, 0].sum() / solved[:, 1].sum()
    return mean, solved[:, 0] - mean * solved[:, 1]


class Posterior:
    """f given y = f(X) + noise.

    ``noise`` holds a variance per observation and ``next_noise`` that of a future one. The
    inverse of the Cholesky factor is kept, so that every later solve is a matrix product.
    """

    def __init__(
        self,
        kernel: Kernel,
        X: Array,
        y: Array,
        noise: Array,
        next_noise: float,
        mean: float | None = None,
    ):
        self.kernel, self.X, self.y, self.next_noise = kernel, X, y, next_noise
        self._with_observed, prior = kernel.against(X), kernel.diagonal(X)
        factor, self.jitter = cholesky(self._with_observed(X), noise, prior)
        self.prior_mean, self.weights = mean_and_weights(factor, y - kernel.offset(X), mean)
        self.fitted = y - (noise + self.jitter * prior) * self.weights
        self.inverse_factor = invert_lower(factor)

    def mean(self, A: Array) -> Array:
        return self.prior_mean + self.kernel.offset(A) + self._with_observed(A) @ self.weights

    def mean_with_gradient(self, x: Array) -> tuple[float, Array]:
        k, gradient = self.kernel.row(x, self.X)
        return self.mean_from_row(x, k, gradient)

    def mean_from_row(self, x: Array, k: Array, gradient: Array) -> tuple[float, Array]:
        offset, slope = self.kernel.offset_with_gradient(x)
        return self.prior_mean + offset + k.dot(self.weights), self.weights.dot(gradient) + slope

    def project(self, A: Array) -> tuple[Array, Array, Array]:
        """Mean and variance at A, and V with cov(A, A) = k(A, A) − V Vᵀ."""
        k = self._with_observed(A)
        mean = self.prior_mean + self.kernel.offset(A) + k @ self.weights
        V = blas.dtrmm(1.0, self.inverse_factor, k.T, lower=1, overwrite_b=1).T
        prior = self.kernel.diagonal(A)
        return mean, np.maximum(prior - squared_norms(V), 0.01 * JITTER * prior), V

    def predict(self, A: Array) -> tuple[Array, Array]:
        """Mean and latent standard deviation at any number of points."""
        mean, variance = np.empty(len(A)), np.empty(len(A))
        for start in range(0, len(A), _PREDICTION_BLOCK):
            rows = slice(start, start + _PREDICTION_BLOCK)
            mean[rows], variance[rows], _ = self.project(A[rows])
        return mean, np.sqrt(variance)
