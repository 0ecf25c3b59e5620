"""All that the rule needs of a model of one output. Points are rows of features."""

from typing import Protocol

import numpy as np

from tsrsr.support.arrays import Array


class Conditioned(Protocol):
    """A belief whose variance also counts observations to come. Their values aren't needed."""

    variance: Array  # at the candidates

    def add(self, points: Array) -> None: ...

    def at(self, x: Array) -> tuple[float, float, Array, Array]:
        """μ(x), σ(x | points added), and their gradients. Only the polish asks for them."""


class Joint(Protocol):
    """The belief at some candidates, given the observations alone."""

    mean: Array
    std: Array

    def sample(self, indices: Array, count: int, rng: np.random.Generator) -> Array:
        """Independent joint draws at those candidates, shape (count, len(indices))."""

    def conditioned(self, capacity: int) -> Conditioned:
        """A fresh belief, to which up to ``capacity`` points will be added."""


class Surrogate(Protocol):
    """Its means and draws are on a scale of its own, where higher is better too."""

    def mean(self, points: Array) -> Array: ...

    def joint(self, points: Array) -> Joint: ...

    def warp(self, y: Array) -> Array:
        """From the output's units to that scale."""

    def unwarp(self, z: Array) -> Array: ...
