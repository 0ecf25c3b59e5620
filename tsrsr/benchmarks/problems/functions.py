"""Test functions to minimise, each with its bounds and optimum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize, minimize_scalar

Array = NDArray[np.float64]
Formula = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class BenchmarkFunction:
    """A function to minimise over a box.

    Call it on one point, shape (d,), for a float, or on rows, shape (n, d), for an array (n,).

    Attributes
    ----------
    name : str
    bounds : list of (low, high)
        One pair per input, as `TSRSROptimizer` takes them.
    minimizer : ndarray, shape (d,)
        One global minimiser.
    minimum : float
        The value there.

    Examples
    --------
    >>> f = rosenbrock(2)
    >>> f([[1, 1], [0, 0]]) - f.minimum
    array([0., 1.])
    """

    name: str
    bounds: list[tuple[float, float]]
    minimizer: Array
    _formula: Formula = field(repr=False)

    @property
    def minimum(self) -> float:
        """The value at ``minimizer``."""
        return self(self.minimizer)

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, dtype=float)
        dim = len(self.bounds)
        if points.ndim not in (1, 2) or points.shape[-1] != dim:
            raise ValueError(
                f"x has shape {points.shape}; {self.name} takes shape ({dim},) or (n, {dim})."
            )
        values = self._formula(np.atleast_2d(points))
        return float(values[0]) if points.ndim == 1 else values


def ackley(dim: int = 2) -> BenchmarkFunction:
    """Ackley's function on [−5, 5]^dim: ripples on a funnel, 0 at the centre of the box.

    Parameters
    ----------
    dim : int
        The number of inputs.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """

    def formula(x: Array) -> Array:
        funnel = -20 * np.expm1(-0.2 * np.sqrt(np.mean(x**2, axis=1)))
        return funnel + (np.e - np.exp(np.mean(np.cos(2 * np.pi * x), axis=1)))

    return BenchmarkFunction(f"ackley-{dim}", _cube(-5, 5, dim), np.zeros(dim), formula)


def rosenbrock(dim: int = 2) -> BenchmarkFunction:
    """Rosenbrock's curved valley, 0 at (1, …, 1), on [−2, 2] × [−1, 3] or else [−2, 2]^dim.

    Parameters
    ----------
    dim : int
        The number of inputs.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """

    def formula(x: Array) -> Array:
        return np.sum(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2, axis=1)

    bounds = _cube(-2, 2, dim, least=2)
    if dim == 2:
        bounds[1] = (-1.0, 3.0)
    return BenchmarkFunction(f"rosenbrock-{dim}", bounds, np.ones(dim), formula)


def bird() -> BenchmarkFunction:
    """The Bird function on [−2π, 2π]², with two global minima of −106.7645.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """

    def formula(x: Array) -> Array:
        sin, cos = np.sin(x[:, 0]), np.cos(x[:, 1])
        wings = sin * np.exp((1 - cos) ** 2) + cos * np.exp((1 - sin) ** 2)
        return wings + (x[:, 0] - x[:, 1]) ** 2

    minimizer = np.array([4.70104313, 3.15293850])
    return BenchmarkFunction("bird-2", _cube(-2 * np.pi, 2 * np.pi, 2), minimizer, formula)


def branin() -> BenchmarkFunction:
    """Branin's function on [−5, 10] × [0, 15], with three global minima of 0.397887.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """

    def formula(x: Array) -> Array:
        a, b = x.T
        valley = b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6
        return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10

    bounds = [(-5.0, 10.0), (0.0, 15.0)]
    return BenchmarkFunction("branin-2", bounds, np.array([np.pi, 2.275]), formula)


def hartmann6() -> BenchmarkFunction:
    """Hartmann's function on [0, 1]⁶: −3.32237 at best, and a second basin 0.119 above.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """
    depths = np.array([1.0, 1.2, 3.0, 3.2])
    sharpness = np.array(
        [
            [10, 3, 17, 3.5, 1.7, 8],
            [0.05, 10, 17, 0.1, 8, 14],
            [3, 3.5, 1.7, 10, 17, 8],
            [17, 8, 0.05, 10, 0.1, 14],
        ]
    )
    centres = 1e-4 * np.array(
        [
            [1312, 1696, 5569, 124, 8283, 5886],
            [2329, 4135, 8307, 3736, 1004, 9991],
            [2348, 1451, 3522, 2883, 3047, 6650],
            [4047, 8828, 8732, 5743, 1091, 381],
        ]
    )

    def formula(x: Array) -> Array:
        return -np.exp(-np.sum(sharpness * (x[:, None] - centres) ** 2, axis=2)) @ depths

    minimizer = np.array([0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053])
    return BenchmarkFunction("hartmann-6", _cube(0, 1, 6), minimizer, formula)


def griewank(dim: int = 8, *, paper_variant: bool = False) -> BenchmarkFunction:
    """Griewank's function on [−1, 4]^dim, 0 at the origin.

    Parameters
    ----------
    dim : int
        The number of inputs.
    paper_variant : bool
        Whether the cosines take x_i / i in place of the textbook's x_i / √i, as in the code
        behind the TS-RSR paper's table.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """
    bounds = _cube(-1, 4, dim)
    divisors = np.arange(1, dim + 1) ** (1.0 if paper_variant else 0.5)

    def formula(x: Array) -> Array:
        return np.sum(x**2, axis=1) / 4000 + (1 - np.prod(np.cos(x / divisors), axis=1))

    return BenchmarkFunction(f"griewank-{dim}", bounds, np.zeros(dim), formula)


def michalewicz(dim: int = 10) -> BenchmarkFunction:
    """Michalewicz's function on [0, π]^dim: narrow valleys in a plain, −9.66015 for 10 inputs.

    Parameters
    ----------
    dim : int
        The number of inputs.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """
    bounds = _cube(0, np.pi, dim)

    def term(x: Array, i: Any) -> Array:
        return -np.sin(x) * np.sin(i * x**2 / np.pi) ** 20

    def deepest_valley(i: int) -> float:
        grid, step = np.linspace(0, np.pi, 1000 * i, retstep=True)
        near = grid[np.argmin(term(grid, i))]
        return minimize_scalar(term, (near - step, near, near + step), args=(i,)).x

    index = np.arange(1, dim + 1)
    minimizer = np.array([deepest_valley(i) for i in index.tolist()])
    return BenchmarkFunction(
        f"michalewicz-{dim}", bounds, minimizer, lambda x: term(x, index).sum(axis=1)
    )


def levy(dim: int = 2) -> BenchmarkFunction:
    """Levy's function on [−10, 10]^dim, 0 at (1, …, 1).

    Parameters
    ----------
    dim : int
        The number of inputs.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """

    def formula(x: Array) -> Array:
        w = (x - 1) / 4
        terms = w[:, :-1] ** 2 * (1 + 10 * np.sin(np.pi * w[:, :-1] + 1) ** 2)
        last = w[:, -1] ** 2 * (1 + np.sin(2 * np.pi * w[:, -1]) ** 2)
        return np.sin(np.pi * w[:, 0]) ** 2 + terms.sum(axis=1) + last

    return BenchmarkFunction(f"levy-{dim}", _cube(-10, 10, dim), np.ones(dim), formula)


def rastrigin(dim: int = 2) -> BenchmarkFunction:
    """Rastrigin's function on [−5.12, 5.12]^dim: a lattice of minima, 0 at the centre.

    Parameters
    ----------
    dim : int
        The number of inputs.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """

    def formula(x: Array) -> Array:
        return np.sum(x**2 + 10 * (1 - np.cos(2 * np.pi * x)), axis=1)

    return BenchmarkFunction(f"rastrigin-{dim}", _cube(-5.12, 5.12, dim), np.zeros(dim), formula)


def gp_prior(
    bounds: Sequence[tuple[float, float]], *, lengthscale: float, seed: int = 0
) -> BenchmarkFunction:
    """A draw from a zero-mean, unit-variance GP with an RBF kernel, as 512 random features.

    Parameters
    ----------
    bounds : sequence of (low, high)
        The box. Its minimum is found numerically, from a grid of three points a lengthscale,
        so the box must be small enough for a grid of a million points.
    lengthscale : float
        In the units of the box.
    seed : int
        Which draw.

    Returns
    -------
    BenchmarkFunction
        The function, with its bounds and its minimum.
    """
    box = np.asarray(bounds, dtype=float)
    if box.ndim != 2 or box.shape[1] != 2 or not np.all(box[:, 0] < box[:, 1]):
        raise ValueError(f"bounds is {bounds!r}; give (low, high) pairs with low < high.")
    if not lengthscale > 0:
        raise ValueError(f"lengthscale is {lengthscale!r}; give a positive number.")
    counts = np.ceil(3 * (box[:, 1] - box[:, 0]) / lengthscale) + 1
    if counts.prod() > 1e6:
        raise ValueError(
            f"lengthscale {lengthscale} needs a grid of {counts.prod():.3g} points to find the "
            "minimum, above the limit of 1e6. Use a longer lengthscale or fewer inputs."
        )
    n_features = 512
    rng = np.random.default_rng(seed)
    frequencies = rng.normal(size=(len(box), n_features)) / lengthscale
    phases = rng.uniform(0, 2 * np.pi, n_features)
    weights = rng.normal(size=n_features) * np.sqrt(2 / n_features)

    def formula(x: Array) -> Array:
        return np.cos(x @ frequencies + phases) @ weights

    def value_and_gradient(x: Array) -> tuple[float, Array]:
        angles = x @ frequencies + phases
        return np.cos(angles) @ weights, -frequencies @ (np.sin(angles) * weights)

    axes = [np.linspace(low, high, int(n)) for (low, high), n in zip(box, counts, strict=True)]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(box))
    values = np.concatenate([formula(part) for part in np.array_split(grid, len(grid) // 999 + 1)])
    descents = [
        minimize(value_and_gradient, start, jac=True, bounds=box, tol=1e-14)
        for start in grid[np.argsort(values)[:40]]
    ]
    minimizer = min(descents, key=lambda descent: descent.fun).x
    pairs = [(low, high) for low, high in box.tolist()]
    return BenchmarkFunction(f"gp-prior-{len(box)}", pairs, minimizer, formula)


def _cube(low: float, high: float, dim: int, least: int = 1) -> list[tuple[float, float]]:
    if not isinstance(dim, Integral) or dim < least:
        raise ValueError(f"dim is {dim!r}; give a whole number of at least {least}.")
    return [(float(low), float(high))] * dim
