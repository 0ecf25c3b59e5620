"""A piece of real work: a task whose values others measured, or a model that is really trained."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.random import Generator

from tsrsr.benchmarks.problems.task import Point, Space, random_points
from tsrsr.support.arrays import Array


class Report(NamedTuple):
    step: int
    value: float
    result: float  # NaN until the training's last report


@dataclass(frozen=True)
class Work:
    """Everything is minimised. ``space`` is what any optimiser can be told; the rest is extra."""

    space: Space
    evaluate: Callable[[list[Point]], Array]
    n_reference: int  # random points that show what random search would reach
    conditions: Mapping[str, Mapping[str, list[Any]]] = field(default_factory=dict)
    curve: Callable[[Point], Iterator[float]] | None = None  # ends in the value
    reports: Callable[[Point], Iterator[Report]] | None = None  # for a less regular curve
    n_steps: int = 1  # of a training, or of a typical one
    rows: Any = None  # a DataFrame of all that was measured, whose nearest row gives the value
    observe: Callable[[list[Point], Generator], Array] | None = None  # what is told, if noisy
    all_losses: Array | None = None  # of every point of the space, in place of random ones
    ordered: tuple[str, ...] = ()  # categories that are levels of a number
    log_scaled: tuple[str, ...] = ()  # of those
    descriptors: Mapping[str, Any] = field(default_factory=dict)
    is_mixture: bool = False  # whether the parameters are shares of 1
    most_parts: int | None = None
    defaults: Point | None = None  # what its library, or common practice, would start from
    seconds: Callable[[list[Point]], Array] | None = None  # that each training takes

    def is_active(self, name: str, point: Point) -> bool:
        parents = self.conditions.get(name, {})
        return all(point.get(parent) in allowed for parent, allowed in parents.items())

    def training(self, point: Point) -> Iterator[Report]:
        if self.reports:
            return self.reports(point)
        assert self.curve is not None
        return (
            Report(step, value, value if step == self.n_steps else math.nan)
            for step, value in enumerate(self.curve(point), start=1)
        )

    def random_points(self, n: int, rng: Generator) -> list[Point]:
        if self.rows is not None:
            return self.rows.iloc[rng.permutation(len(self.rows))[:n]].to_dict("records")
        return [
            {name: value for name, value in point.items() if self.is_active(name, point)}
            for point in random_points(self.space, n, rng)
        ]
