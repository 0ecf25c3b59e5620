"""A posterior over a set of candidates: joint draws, and σ given points without values."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from tsrsr.gp.posterior import JITTER, JITTER_GROWTH, Posterior, cholesky
from tsrsr.support.arrays import Array


class JointPosterior:
    """The posterior at ``points``, given the observations alone."""

    def __init__(self, posterior: Posterior, points: Array):
        self.posterior, self.points = posterior, points
        self.mean, self.variance, self.whitened = posterior.project(points)
        self.std = np.sqrt(self.variance)
        self._root: tuple[bytes, Array] | None = None

    @cached_property
    def prior_with(self) -> Callable[[Array], Array]:
        """Gives the prior covariance of any points with these."""
        return self.posterior.kernel.against(self.points)

    def covariance(self, indices: Array) -> Array:
        points, V = self.points[indices], self.whitened[indices]
        covariance = self.posterior.kernel.matrix(points, points)
        covariance -= V @ V.T
        return covariance

    def sample(self, indices: Array, count: int, rng: np.random.Generator) -> Array:
        """``count`` independent joint draws at those candidates, shape (count, len(indices))."""
        if self._root is None or self._root[0] != indices.tobytes():
            # Neighbouring candidates make the covariance singular, which pivoting tolerates.
            tolerance = 0.1 * JITTER * self.posterior.kernel.diagonal(self.points[indices]).max()
            factor, order, rank, _ = lapack.dpstrf(self.covariance(indices).T, tolerance, lower=1)
            root = np.empty((len(indices), rank))
            root[order - 1] = np.tril(factor[:, :rank])
            self._root = indices.tobytes(), root
        root = self._root[1]
        return self.mean[indices] + rng.standard_normal((count, root.shape[1])) @ root.T

    def conditioned(self, capacity: int) -> "ConditionedPosterior":
        return ConditionedPosterior(self, capacity)


class ConditionedPosterior:
    """A posterior whose variance also counts up to ``capacity`` noisy observations to come.

    Their values are not needed, and the mean stays as it was. They get a Cholesky factor of their
    own. Extending the posterior's inverse factor instead would magnify its rounding error at every
    point near the observations.
    """

    def __init__(self, joint: JointPosterior, capacity: int):
        posterior = joint.posterior
        self.joint, self.posterior = joint, posterior
        self.variance = joint.variance.copy()
        self._floor = 0.01 * JITTER * posterior.kernel.diagonal(joint.points)
        self._observed = n = len(posterior.X)
        self._X = np.empty((n + capacity + 1, posterior.X.shape[1]))
        self._X[:n] = posterior.X
        self._added, self._jitter = 0, posterior.jitter
        self._added_whitened = np.empty((capacity, n))
        self._factor = np.zeros((capacity, capacity))  # of the added points' posterior covariance
        self._updates = np.empty((capacity, len(joint.points)))

    def add(self, points: Array) -> None:
        """Extend the Cholesky factor by these points and lower every candidate's variance."""
        kernel, n, old = self.posterior.kernel, self._observed, self._added
        new = old + len(points)
        self._X[n + old : n + new] = points
        k = kernel.matrix(points, self._X[: n + new])
        self._added_whitened[old:new] = V = k[:, :n] @ self.posterior.inverse_factor.T
        among = k[:, n:] - V @ self._added_whitened[:new].T
        U = self._solve(among[:, :old].T).T
        residual, prior = among[:, old:] - U @ U.T, k[:, n + old :].diagonal()
        noise = self.posterior.next_noise + self._jitter * prior
        if lapack.dpotrf(residual + np.diag(noise / 2))[1] and self._jitter < 1:
            # Rounding error has eaten half the noise, and every later point would magnify it.
            self._jitter *= JITTER_GROWTH
            self._added, self.variance = 0, self.joint.variance.copy()
            self.add(self._X[n : n + new].copy())
            return
        corner = cholesky(residual, noise, prior)[0]
        self._factor[old:new, :old], self._factor[old:new, old:new] = U, corner
        self._added = new

        covariance = self.joint.prior_with(points)
        covariance -= V @ self.joint.whitened.T
        covariance -= U @ self._updates[:old]
        self._updates[old:new] = update = lapack.dtrtrs(corner, covariance, lower=1)[0]
        self.variance -= np.einsum("ij,ij->j", update, update)
        np.maximum(self.variance, self._floor, out=self.variance)

    def at(self, x: Array) -> tuple[float, float, Array, Array]:
        """μ(x), σ(x | points added), and their gradients."""
        posterior, n, size = self.posterior, self._observed, self._observed + self._added
        self._X[size] = x  # The spare last row yields k(x, x) in the same call.
        k, gradient = posterior.kernel.row(x, self._X[: size + 1])
        inverse, V = posterior.inverse_factor, self._added_whitened[: self._added]
        v = inverse.dot(k[:n])  # On small arrays, ``@`` takes twice as long.
        u = self._solve(k[n:size] - V.dot(v))
        std = max(k[size] - v.dot(v) - u.dot(u), 0.01 * JITTER * k[size]) ** 0.5
        by_added = self._solve(u, transposed=True)
        by_observed = (v - by_added.dot(V)).dot(inverse)
        slope = gradient[size] - by_observed.dot(gradient[:n]) - by_added.dot(gradient[n:size])
        mean, mean_gradient = posterior.mean_from_row(x, k[:n], gradient[:n])
        return mean, std, mean_gradient, slope / std

    def _solve(self, right: Array, *, transposed: bool = False) -> Array:
        if not self._added:
            return right
        # LAPACK reads the leading rows, transposed, as an upper triangle and without a copy.
        return lapack.dtrtrs(self._factor[: self._added].T, right, trans=not transposed)[0]
