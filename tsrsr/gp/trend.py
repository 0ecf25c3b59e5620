"""What related studies suggest of the objective: a weighted sum of their models' means."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from tsrsr.support.arrays import Array

_REMEMBERED = 20_000  # points


class _Mean(Protocol):
    def mean(self, A: Array) -> Array: ...

    def mean_with_gradient(self, x: Array) -> tuple[float, Array]: ...


class Trend:
    """Each source's mean is a function of the features in its ``columns``.

    ``favourites`` are their best points, on the unit cube.
    """

    def __init__(self, means: Sequence[_Mean], columns: Sequence[Array], favourites: Array):
        self._sources, self.favourites = list(zip(means, columns, strict=True)), favourites
        self._known: dict[bytes, Array] = {}

    def __len__(self) -> int:
        return len(self._sources)

    def values(self, A: Array) -> Array:
        """Shape (n, sources). The same points come again in every kernel matrix."""
        if len(self._known) > _REMEMBERED:
            self._known = {}
        keys = [row.tobytes() for row in A]
        if new := [i for i, key in enumerate(keys) if key not in self._known]:
            found = np.column_stack([mean.mean(A[new][:, own]) for mean, own in self._sources])
            # BLAS rounds by the size of a call, and what is remembered must not steer a seeded run.
            self._known.update(zip((keys[i] for i in new), found.round(8), strict=True))
        return np.reshape([self._known[key] for key in keys], (len(A), len(self)))

    def at(self, x: Array) -> tuple[Array, Array]:
        """The values at one point, and their gradients, of shape (sources, features)."""
        values, gradients = np.empty(len(self)), np.zeros((len(self), len(x)))
        for s, (mean, own) in enumerate(self._sources):
            values[s], gradients[s, own] = mean.mean_with_gradient(x[own])
        self._known[x.tobytes()] = values = values.round(8)
        return values, gradients
