"""A Bayesian linear regression whose weights differ from run to run.

A run's weights are the sum of a common part, a smooth function of its settings, and a part of its
own. How large the last two are is unknown, and is averaged over a grid. So with few runs, or with
runs that the features don't explain, predictions are wide.
"""

import numpy as np

from tsrsr.gp.distances import squared_distances
from tsrsr.support.arrays import Array

_REACH = 0.5  # the lengthscale in the settings, times √d
# Factors on the variance that the common part leaves, and the shares of it that are smooth.
_SIZES, _SMOOTH = (grid.ravel() for grid in np.meshgrid(4.0 ** np.arange(-2, 4), [0.1, 0.6, 0.9]))
_LOG_PRIOR = -0.5 * (np.log(_SIZES) / 1.3) ** 2


class Regression:
    """``common`` and ``scatter`` are each weight's prior variances, about a mean of zero."""

    def __init__(self, X: Array, features: Array, y: Array, common: Array, scatter: Array):
        self._X, self._features, self._common, self._scatter = X, features, common, scatter
        own = features * scatter @ features.T
        smooth = _SMOOTH[:, None, None]
        shares = smooth * self._likeness(X) + (1 - smooth) * np.eye(len(y))
        K = features * common @ features.T + _SIZES[:, None, None] * shares * own
        self._inverse = np.linalg.inv(K)
        self._solved = self._inverse @ y
        log_odds = _LOG_PRIOR - 0.5 * (self._solved @ y + np.linalg.slogdet(K)[1])
        odds = np.exp(log_odds - log_odds.max())
        self._chances = odds / odds.sum()

    def _likeness(self, X: Array) -> Array:
        return np.exp(-0.5 * squared_distances(X, self._X) / (_REACH**2 * max(X.shape[1], 1)))

    def weights_at(self, x: Array) -> tuple[Array, Array]:
        """The mean and covariance of the weights of a new run with these settings."""
        smooth = (_SIZES * _SMOOTH)[:, None, None] * self._scatter[:, None]
        cross = self._features.T * (self._common[:, None] + smooth * self._likeness(x[None]))
        means = np.einsum("gjn,gn->gj", cross, self._solved)
        explained = cross @ self._inverse @ cross.transpose(0, 2, 1)
        mean = self._chances @ means
        between = (means - mean).T * self._chances @ (means - mean)
        prior = np.diag(self._common + self._chances @ _SIZES * self._scatter)
        return mean, prior - np.einsum("g,gij->ij", self._chances, explained) + between
