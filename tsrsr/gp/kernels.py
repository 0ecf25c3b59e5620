"""Covariance functions, with gradients in their inputs and in their log hyperparameters."""

from collections.abc import Callable, Sequence
from functools import partial
from math import sqrt
from typing import Protocol

import numpy as np

from tsrsr.gp.correlations import Correlation
from tsrsr.gp.distances import (
    distance_product,
    left_factor,
    right_factor,
    squared_distances,
    squared_norms,
)
from tsrsr.gp.trend import Trend
from tsrsr.support.arrays import Array

# Maps a matrix W and a vector w to Σ W ∘ dK and dK w, for the derivative dK in each hyperparameter.
Derivatives = Callable[[Array, Array], dict[str, tuple[Array, Array]]]

# k(A, B) for a few rows of A at a time. It is made in two stages, from B and then from A, because
# many calls have the same B: the observations, or the candidates.
Blocks = Callable[[slice], Array]
Against = Callable[[Array], Blocks]

# Matrices are built in blocks of this many entries, which keeps the temporaries in cache.
_BLOCK = 16_000


class Term(Protocol):
    """One summand of a kernel."""

    def against(self, B: Array) -> Against:
        """What gives k(A, B) for any A."""

    def diagonal(self, A: Array) -> Array | float:
        """k(a, a) for each row."""

    def row(self, x: Array, B: Array) -> tuple[Array, Array]:
        """k(x, B), shape (n,), and its gradient in x, shape (n, features)."""

    def gram(self, X: Array) -> tuple[Array, Derivatives]:
        """k(X, X) and its derivatives in the hyperparameters."""


def _products(left: Array, right: Array) -> Blocks:
    return lambda rows: left[rows] @ right


def _of_scale(k: Array, W: Array, w: Array, scale: float = 1.0) -> tuple[Array, Array]:
    """The derivatives of scale · k in the logarithm of its scale."""
    return np.array([scale * np.vdot(W, k)]), scale * k.dot(w)[:, None]


def _by_group(groups: Array, sums: Array, products: Array) -> tuple[Array, Array]:
    if groups[-1] + 1 == len(groups):
        return sums, products
    starts = groups.searchsorted(np.arange(groups[-1] + 1))
    return np.add.reduceat(sums, starts), np.add.reduceat(products, starts, axis=1)


class Stationary:
    """k = variance · correlation(‖((a − b) / lengthscale) S‖²).

    ``groups`` gives each feature's lengthscale: the one-hot features of a category share one.
    S is the identity with ``shear`` below its diagonal, which lets valleys run across the axes.
    """

    def __init__(
        self,
        correlation: Correlation,
        variance: float,
        lengthscale: Array,
        groups: Array,
        shear: Array | None = None,
    ):
        self.correlation, self.variance, self.groups = correlation, variance, groups
        self.inverse_scale = 1.0 / lengthscale[groups]
        self._slope_scale = 2 * variance * self.inverse_scale
        self.shear = None
        if shear is not None:
            self._below = np.tri(len(groups), k=-1, dtype=bool)
            self.shear = np.eye(len(groups))
            self.shear[self._below] = shear

    def _scaled(self, A: Array) -> Array:
        return A * self.inverse_scale if self.shear is None else A * self.inverse_scale @ self.shear

    def against(self, B: Array) -> Against:
        B = self._scaled(B)
        right = right_factor(B, squared_norms(B))

        def block(left: Array) -> Array:
            k, _ = self.correlation(distance_product(left, right), False)
            k *= self.variance
            return k

        def blocks(A: Array) -> Blocks:
            A = self._scaled(A)
            left = left_factor(A, squared_norms(A))
            return lambda rows: block(left[rows])

        return blocks

    def diagonal(self, A: Array) -> float:
        return self.variance

    def row(self, x: Array, B: Array) -> tuple[Array, Array]:
        offset = self._scaled(x - B)
        k, slope = self.correlation(squared_norms(offset), True)
        pull = offset if self.shear is None else offset @ self.shear.T
        pull *= self._slope_scale
        pull *= slope[:, None]
        return self.variance * k, pull

    def gram(self, X: Array) -> tuple[Array, Derivatives]:
        U = X * self.inverse_scale
        Z = U if self.shear is None else U @ self.shear
        k, slope = self.correlation(squared_distances(Z, Z), True)

        def derivatives(W: Array, w: Array) -> dict[str, tuple[Array, Array]]:
            # Each derivative of r² is (p_a − p_b)(q_a − q_b) for some pair of columns p and q.
            # Multiplying that out avoids an array of shape (n, n, hyperparameters).
            P, Q = U, -Z
            if self.shear is not None:
                rows, columns = np.nonzero(self._below)
                P, Q = np.hstack([U, U[:, rows]]), np.hstack([Q @ self.shear.T, Z[:, columns]])
            Q = 2 * self.variance * Q
            PQ, M, pull = P * Q, W * slope, slope * w
            sums = 2 * (M.sum(axis=1).dot(PQ) - np.einsum("ij,ij->j", P, M @ Q))
            products = pull.sum(axis=1)[:, None] * PQ + pull @ PQ - P * (pull @ Q) - Q * (pull @ P)
            d = len(self.groups)
            return {
                "variance": _of_scale(k, W, w, self.variance),
                "lengthscale": _by_group(self.groups, sums[:d], products[:, :d]),
                "shear": (sums[d:], products[:, d:]),
            }

        return self.variance * k, derivatives


class Additive:
    """k = variance · mean over j of matern32((a_j − b_j)² / lengthscale_j²)."""

    def __init__(self, variance: float, lengthscale: Array, groups: Array):
        self.variance, self.groups = variance, groups
        self.rate = np.sqrt(3.0) / lengthscale[groups]
        self.share = variance / len(groups)

    def against(self, B: Array) -> Against:
        columns = np.ascontiguousarray((B * self.rate).T)
        return lambda A: lambda rows: self._matrix(A[rows], columns)

    def _matrix(self, A: Array, columns: Array) -> Array:
        k = np.zeros((len(A), columns.shape[1]))
        s, decay = np.empty_like(k), np.empty_like(k)
        for a, b in zip((A * self.rate).T, columns, strict=True):
            np.abs(np.subtract(a[:, None], b, out=s), out=s)
            np.exp(np.negative(s, out=decay), out=decay)
            s += 1.0
            s *= decay
            k += s
        k *= self.share
        return k

    def diagonal(self, A: Array) -> float:
        return self.variance

    def row(self, x: Array, B: Array) -> tuple[Array, Array]:
        offset = (x - B) * self.rate
        s = np.abs(offset)
        decay = np.exp(-s)
        k = self.share * np.einsum("ij,ij->i", 1.0 + s, decay)
        return k, offset * decay * (-self.share * self.rate)

    def gram(self, X: Array) -> tuple[Array, Derivatives]:
        k = np.zeros((len(X), len(X)))
        slopes = np.empty((X.shape[1], len(X), len(X)))
        decay = np.empty_like(k)
        for z, s in zip(np.ascontiguousarray((X * self.rate).T), slopes, strict=True):
            np.abs(np.subtract(z[:, None], z, out=s), out=s)
            np.exp(np.negative(s, out=decay), out=decay)
            k += decay
            decay *= s
            k += decay
            s *= decay

        def derivatives(W: Array, w: Array) -> dict[str, tuple[Array, Array]]:
            sums = self.share * (slopes.reshape(len(slopes), -1) @ W.ravel())
            products = self.share * (slopes @ w).T
            return {
                "additive_variance": _of_scale(k, W, w, self.share),
                "additive_lengthscale": _by_group(self.groups, sums, products),
            }

        return self.share * k, derivatives


class Quadratic:
    """k = v₁ (p + h(a) h(b)) + v₂ p², with p = 12 a·b / d and h(a) = (12 ‖a‖² − d) / √d.

    The first part is a round bowl with its centre anywhere, and the second any other curvature.
    """

    def __init__(self, bowl_variance: float, curvature_variance: float):
        self.round, self.skew = bowl_variance, curvature_variance

    @staticmethod
    def _bowl(A: Array) -> Array:
        return (12 * squared_norms(A) - A.shape[1]) / sqrt(A.shape[1])

    def _right(self, B: Array) -> Array:
        return np.concatenate([B.T, self._bowl(B)[None]])

    def _parts(self, A: Array, right: Array) -> Callable[[slice], tuple[Array, Array]]:
        weight = 12 / A.shape[1]
        left = self.round * np.concatenate([weight * A, self._bowl(A)[:, None]], axis=1)
        skewed = self.skew**0.5 * weight * A

        def parts(rows: slice) -> tuple[Array, Array]:
            p = skewed[rows] @ right[:-1]
            return left[rows] @ right, np.square(p, out=p)

        return parts

    def against(self, B: Array) -> Against:
        right = self._right(B)

        def blocks(A: Array) -> Blocks:
            parts = self._parts(A, right)
            return lambda rows: np.add(*parts(rows))

        return blocks

    def diagonal(self, A: Array) -> Array:
        p = 12 / A.shape[1] * squared_norms(A)
        return self.round * (p + self._bowl(A) ** 2) + self.skew * p**2

    def row(self, x: Array, B: Array) -> tuple[Array, Array]:
        d = len(x)
        p, bowl = B.dot(12 / d * x), self.round * self._bowl(B)
        k = (self.round + self.skew * p) * p + bowl * (((12 * x).dot(x) - d) / d**0.5)
        gradient = (12 / d * (self.round + 2 * self.skew * p))[:, None] * B
        return k, gradient + bowl[:, None] * (24 / d**0.5 * x)

    def gram(self, X: Array) -> tuple[Array, Derivatives]:
        parts = self._parts(X, self._right(X))(slice(None))

        def derivatives(W: Array, w: Array) -> dict[str, tuple[Array, Array]]:
            return {
                "bowl_variance": _of_scale(parts[0], W, w),
                "curvature_variance": _of_scale(parts[1], W, w),
            }

        return np.add(*parts), derivatives


class MainEffects:
    """k = variance · a·b over the features of categories: each choice adds an amount of its own."""

    def __init__(self, variance: float, weights: Array):
        self.weights = variance * weights

    def against(self, B: Array) -> Against:
        return lambda A: _products(A * self.weights, B.T)

    def diagonal(self, A: Array) -> Array:
        return A**2 @ self.weights

    def row(self, x: Array, B: Array) -> tuple[Array, Array]:
        gradient = B * self.weights
        return gradient @ x, gradient

    def gram(self, X: Array) -> tuple[Array, Derivatives]:
        k = X * self.weights @ X.T
        return k, lambda W, w: {"effect_variance": _of_scale(k, W, w)}


class Weighted:
    """Σ w_s m_s(x) over a trend's sources, with each w_s normal around ``weight``.

    That is the prior mean weight · Σ m_s, and k = variance · Σ m_s(a) m_s(b). So the data can
    take any source's weight to 0, or below.
    """

    def __init__(self, trend: Trend, weight: float, variance: float):
        self.trend, self.weight, self.variance = trend, weight, variance

    def against(self, B: Array) -> Against:
        right = self.trend.values(B).T
        return lambda A: _products(self.variance * self.trend.values(A), right)

    def diagonal(self, A: Array) -> Array:
        return self.variance * (self.trend.values(A) ** 2).sum(axis=1)

    def row(self, x: Array, B: Array) -> tuple[Array, Array]:
        values, gradients = self.trend.at(x)
        right = self.variance * self.trend.values(B)
        return right @ values, right @ gradients

    def gram(self, X: Array) -> tuple[Array, Derivatives]:
        return self.against(X)(X)(slice(None)), lambda W, w: {}


def _summed(terms: list[Against], width: int, A: Array) -> Array:
    height = max(32, _BLOCK // max(1, width))
    first, *others = [term(A) for term in terms]

    def block(rows: slice) -> Array:
        k = first(rows)
        for other in others:
            k += other(rows)
        return k

    if len(A) <= height:
        return block(slice(None))
    k = np.empty((len(A), width))
    for start in range(0, len(A), height):
        k[start : start + height] = block(slice(start, start + height))
    return k


class Kernel:
    """A sum of terms. ``matrix`` is k(A, B), and the other methods are those of :class:`Term`."""

    def __init__(self, terms: Sequence[Term]):
        self.terms = terms
        self._weighted = next((term for term in terms if isinstance(term, Weighted)), None)

    def offset(self, A: Array) -> Array | float:
        """What the terms add to the constant prior mean."""
        term = self._weighted
        return term.weight * term.trend.values(A).sum(axis=1) if term else 0.0

    def offset_with_gradient(self, x: Array) -> tuple[float, Array | float]:
        if self._weighted is None:
            return 0.0, 0.0
        values, gradients = self._weighted.trend.at(x)
        return self._weighted.weight * values.sum(), self._weighted.weight * gradients.sum(axis=0)

    def matrix(self, A: Array, B: Array) -> Array:
        return self.against(B)(A)

    def against(self, B: Array) -> Callable[[Array], Array]:
        return partial(_summed, [term.against(B) for term in self.terms], len(B))

    def diagonal(self, A: Array) -> Array:
        k = np.zeros(len(A))
        for term in self.terms:
            k += term.diagonal(A)
        return k

    def row(self, x: Array, B: Array) -> tuple[Array, Array]:
        k, gradient = self.terms[0].row(x, B)
        for term in self.terms[1:]:
            more, more_gradient = term.row(x, B)
            k += more
            gradient += more_gradient
        return k, gradient

    def gram(self, X: Array) -> tuple[Array, Derivatives]:
        parts = [term.gram(X) for term in self.terms]
        k = parts[0][0]
        for more, _ in parts[1:]:
            k += more
        return k, lambda W, w: {name: d for _, of in parts for name, d in of(W, w).items()}
