"""The shapes of the stationary kernels, as functions of the squared scaled distance."""

from collections.abc import Callable

import numpy as np

from tsrsr.support.arrays import Array

# A correlation maps r² to k and, if asked, dk/d(r²). It overwrites r².
Correlation = Callable[[Array, bool], tuple[Array, Array]]

_NO_SLOPE = np.empty(0)


def matern32(r2: Array, with_slope: bool) -> tuple[Array, Array]:
    """k = (1 + s) exp(−s), with s = √3 r."""
    s = np.sqrt(r2, out=r2)
    s *= -np.sqrt(3.0)
    decay = np.exp(s)
    k = np.subtract(1.0, s, out=s)
    k *= decay
    return k, -1.5 * decay if with_slope else _NO_SLOPE


def matern52(r2: Array, with_slope: bool) -> tuple[Array, Array]:
    """k = (1 + s + s²/3) exp(−s), with s = √5 r."""
    s = np.sqrt(r2)
    s *= -np.sqrt(5.0)
    decay = np.exp(s)
    linear = np.subtract(1.0, s, out=s)
    r2 *= 5 / 3
    r2 += linear
    r2 *= decay
    if not with_slope:
        return r2, _NO_SLOPE
    decay *= linear
    decay *= -5 / 6
    return r2, decay


def rbf(r2: Array, with_slope: bool) -> tuple[Array, Array]:
    """k = exp(−r²/2)."""
    r2 *= -0.5
    k = np.exp(r2, out=r2)
    return k, -0.5 * k if with_slope else _NO_SLOPE


# From rough to smooth.
CORRELATIONS: dict[str, Correlation] = {"matern32": matern32, "matern52": matern52, "rbf": rbf}
