"""Functions on [−5, 5]^d with the troubles of real objectives, moved and turned by a seed."""

import numpy as np
from numpy.random import Generator
from scipy.stats import ortho_group

from tsrsr.benchmarks.problems import functions as _functions
from tsrsr.benchmarks.problems.functions import Array, BenchmarkFunction, Formula


def _on_box(name: str, minimizer: Array, formula: Formula) -> BenchmarkFunction:
    return BenchmarkFunction(name, [(-5.0, 5.0)] * len(minimizer), minimizer, formula)


def _moved(name: str, formula: Formula, dim: int, rng: Generator) -> BenchmarkFunction:
    """Rotate a formula whose minimum is at the origin, and move that into [−3.5, 3.5]^dim."""
    centre = rng.uniform(-3.5, 3.5, dim)
    rotation = ortho_group.rvs(dim, random_state=rng)
    return _on_box(name, centre, lambda x: formula((x - centre) @ rotation))


def moved_copy(base: BenchmarkFunction, rng: Generator, scale: float = 1.0) -> BenchmarkFunction:
    """A named function, rotated and shifted; one unit of the box is ``scale`` of its own."""
    return _moved(base.name, lambda z: base(base.minimizer + scale * z), len(base.bounds), rng)


def standardised(base: BenchmarkFunction, rng: Generator) -> BenchmarkFunction:
    """Scaled so that its values over the box have a standard deviation of about 1."""
    low, high = np.transpose(base.bounds)
    spread = base(rng.uniform(low, high, (1000, len(low)))).std()
    return BenchmarkFunction(base.name, base.bounds, base.minimizer, lambda x: base(x) / spread)


def ellipsoid(dim: int, condition: float, rng: Generator) -> BenchmarkFunction:
    """A quadratic whose curvatures span the given ratio."""
    curvatures = np.geomspace(1, condition, dim)
    return _moved("ellipsoid", lambda z: z**2 @ curvatures, dim, rng)


def plateaus(dim: int, rng: Generator) -> BenchmarkFunction:
    """A bowl of flat terraces, one unit wide, with whole-number heights."""
    return _moved("plateaus", lambda z: np.sum(np.round(z) ** 2, axis=1), dim, rng)


def creases(dim: int, rng: Generator) -> BenchmarkFunction:
    """A sum of absolute values, so no gradient at the minimum."""
    return _moved("creases", lambda z: np.abs(z) @ np.geomspace(1, 4, dim), dim, rng)


def wells(dim: int, rng: Generator) -> BenchmarkFunction:
    """Twelve Gaussian wells and no trend. The deepest is 1 deep, the others 0.3 to 0.9."""
    centres = rng.uniform(-4.5, 4.5, (12, dim))
    depths = np.append(1.0, rng.uniform(0.3, 0.9, 11))
    shapes = ortho_group.rvs(dim, size=12, random_state=rng) / rng.uniform(0.5, 1.5, (12, 1, dim))

    def formula(x: Array) -> Array:
        z = np.einsum("nwi,wij->nwj", x[:, None] - centres, shapes)
        return -np.max(depths * np.exp(-0.5 * np.sum(z**2, axis=2)), axis=1)

    return _on_box("wells", centres[0], formula)


def embedded(base: BenchmarkFunction, dim: int, rng: Generator) -> BenchmarkFunction:
    """A function of a few of the inputs, which the seed picks, mirrors and shifts."""
    low, high = np.array(base.bounds).T
    relevant = rng.choice(dim, len(low), replace=False)
    slope = rng.choice([-1, 1], len(low)) * (high - low) / 10
    middle = (low + high) / 2 + rng.uniform(-0.1, 0.1, len(low)) * (high - low)
    minimizer = np.zeros(dim)
    minimizer[relevant] = (base.minimizer - middle) / slope
    return _on_box(base.name, minimizer, lambda x: base(middle + slope * x[:, relevant]))


def failing(dim: int, rng: Generator) -> BenchmarkFunction:
    """A Levy function that gives NaN beyond a plane one unit from its minimum."""
    base = moved_copy(_functions.levy(dim), rng)
    normal = rng.normal(size=dim)
    # Facing away from the centre of the box, so that at most half of the box fails.
    normal *= np.sign(normal @ base.minimizer) / np.linalg.norm(normal)
    return _on_box(
        "failing",
        base.minimizer,
        lambda x: np.where((x - base.minimizer) @ normal > 1, np.nan, base(x)),
    )
