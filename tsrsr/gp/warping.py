"""Increasing maps from observed values to the standardised scale that the GP models."""

from math import sqrt

import numpy as np

from tsrsr.support.arrays import Array


def ranks(y: Array) -> Array:
    """From 0. Equal values share their mean rank."""
    ordered = np.sort(y)
    return np.asarray((ordered.searchsorted(y) + ordered.searchsorted(y, "right") - 1) / 2)


def median(values: Array) -> float:
    """On a few dozen values, ``np.median`` takes ten times as long."""
    ordered = np.sort(values)
    return float(ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


class Warp:
    """Standardises y, after taking −log(y_best − y + c) if a ``softness`` is given.

    c is ``softness`` times the median gap to the best value. The logarithm shrinks bad values,
    so that they do not drown the small differences between good ones.
    """

    def __init__(self, y: Array, softness: float | None = None):
        # Halves, so that no difference of finite values overflows.
        self._half_best = y.max() / 2
        self._half_range = self._half_best - y.min() / 2 or max(abs(self._half_best), 0.5)
        gaps = self._gap(y)
        self._offset = None
        if softness is not None and gaps.any():
            self._offset = softness * max(median(gaps[gaps > 0]), 1e-100)
        raw = self._unscaled(gaps)
        self._centre = float(raw.sum()) / len(y)
        self._scale = sqrt(np.square(raw - self._centre).sum() / len(y)) or 1.0

    def _gap(self, y: Array) -> Array:
        return (self._half_best - y / 2) / self._half_range

    def _unscaled(self, gap: Array) -> Array:
        return -(gap if self._offset is None else np.log(np.maximum(gap + self._offset, 1e-300)))

    def warp(self, y: Array) -> Array:
        return (self._unscaled(self._gap(y)) - self._centre) / self._scale

    def unwarp(self, z: Array) -> Array:
        gap = -(z * self._scale + self._centre)
        if self._offset is not None:
            gap = np.exp(np.minimum(gap, 50.0)) - self._offset
        return 2 * (self._half_best - gap * self._half_range)

    def slope(self, y: Array) -> Array:
        """d warp / dy."""
        slope = np.full(np.shape(y), 0.5 / self._half_range / self._scale)
        return slope if self._offset is None else slope / (self._gap(y) + self._offset)
