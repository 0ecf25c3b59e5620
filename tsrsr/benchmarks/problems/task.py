"""What a benchmark problem is, and what a method must offer to be run on one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from numpy.random import Generator

from tsrsr import Categorical, Integer, Real
from tsrsr.benchmarks.problems.functions import Array, BenchmarkFunction, Formula

Point = dict[str, Any]
Space = dict[str, Real | Integer | Categorical]
# What a method must be able to do. The first three are test functions: plain, with the paper's
# model, and with constraints or several objectives. The others are real work.
Kind = Literal["function", "paper", "extended", "work", "stopping", "related"]


@dataclass(frozen=True)
class Task:
    """One instance of a problem. Everything is minimised."""

    space: Space
    evaluate: Callable[[list[Point]], Array]  # Noise-free, (n,) or (n, k); NaN is a failure.
    minimum: float | None = None  # With several objectives, minus the largest hypervolume.
    constraints: Callable[[list[Point]], Array] | None = None  # (n, c), feasible where ≤ 0.
    reference: tuple[float, ...] | None = None  # The corner that bounds the hypervolume.
    paper_model: dict[str, Any] | None = None  # The paper's arguments for GaussianProcess.

    @property
    def directions(self) -> list[Literal["minimize"]]:
        return ["minimize"] * (len(self.reference) if self.reference else 1)


@dataclass(frozen=True)
class Problem:
    """A family of tasks, one per seed, and the protocol to run them by."""

    name: str
    suites: tuple[str, ...]
    description: str
    build: Callable[[Generator], Task]
    batch_sizes: tuple[int, ...]
    budget: int  # Evaluations after the initial points.
    kind: Kind = "function"
    n_initial: int = 15  # Random points. With none, the method makes its own start.
    noise_std: float = 0.0
    wrong_share: float = 0.0  # Of the readings, whose noise has standard deviation 3 instead.
    judges_recommendation: bool = False  # In place of the best point evaluated.
    floor: float = 1e-8  # Smaller regrets count as this in geometric means and ranks.
    same_for_all_seeds: bool = False  # Lets runs at other seeds stand in for an unknown minimum.

    def rounds(self, batch_size: int) -> int:
        return -(-self.budget // batch_size)


class Method(Protocol):
    """An ask/tell optimiser over a named space."""

    def ask(self, n: int, /) -> Any: ...

    def tell(self, points: list[Point], y: Array, /, *, constraints: Array | None) -> Any: ...


MethodFactory = Callable[[Task, int], Method]


def box(bounds: Sequence[tuple[float, float]]) -> Space:
    return {f"x{i}": Real(low, high) for i, (low, high) in enumerate(bounds)}


def on_points(formula: Formula) -> Callable[[list[Point]], Array]:
    """Make a function of rows take points of a `box`."""
    return lambda points: formula(np.array([[p[f"x{i}"] for i in range(len(p))] for p in points]))


def function_task(function: BenchmarkFunction, **options: Any) -> Task:
    return Task(box(function.bounds), on_points(function), function.minimum, **options)


def from_unit(dimension: Real | Integer | Categorical, u: float) -> Any:
    """The value at quantile u of a dimension's uniform (or log-uniform) distribution."""
    if isinstance(dimension, Categorical):
        return dimension.choices[min(int(u * len(dimension.choices)), len(dimension.choices) - 1)]
    low, high = _edges(dimension)
    value = float(low * (high / low) ** u if dimension.log else low + u * (high - low))
    if isinstance(dimension, Integer):
        value = round(value)
    return min(max(value, dimension.low), dimension.high)


def to_unit(dimension: Real | Integer, value: float) -> float:
    low, high = _edges(dimension)
    if dimension.log:
        return float(np.log(value / low) / np.log(high / low))
    return (value - low) / (high - low)


def _edges(dimension: Real | Integer) -> tuple[float, float]:
    margin = 0.5 if isinstance(dimension, Integer) else 0.0
    return dimension.low - margin, dimension.high + margin


def random_points(space: Space, n: int, rng: Generator) -> list[Point]:
    return [{name: from_unit(d, rng.random()) for name, d in space.items()} for _ in range(n)]


class FailuresAsWorst:
    """Gives failures the worst value so far, for the peers that refuse NaN."""

    def __init__(self) -> None:
        self._worst = -np.inf

    def __call__(self, y: Array) -> Array:
        self._worst = np.nanmax(y, initial=self._worst)
        return np.where(np.isnan(y), self._worst, y)
