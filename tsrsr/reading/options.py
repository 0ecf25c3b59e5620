"""The optimiser's options, checked, and the search that they describe."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from tsrsr.config import Config
from tsrsr.gp.settings import GaussianProcess
from tsrsr.history.targets import CloseTo, Direction
from tsrsr.search.beliefs import Assumptions
from tsrsr.search.designs import DESIGNS
from tsrsr.search.region import Feasible
from tsrsr.search.search import Search
from tsrsr.space import AtMost, Never, Space
from tsrsr.space.restrictions import Restriction
from tsrsr.support import checks
from tsrsr.support.arrays import Array

_SIGNS = {"minimize": -1.0, "maximize": 1.0}


def read_directions(direction: Any) -> list[Direction]:
    directions = direction if isinstance(direction, list | tuple) and direction else [direction]
    return [
        each if isinstance(each, CloseTo) else checks.one_of("direction", each, _SIGNS)
        for each in directions
    ]


def signs_of(directions: list[Direction]) -> Array:
    """The factors that turn each objective into one to maximise. One with a target is left so."""
    return np.array([1.0 if isinstance(each, CloseTo) else _SIGNS[each] for each in directions])


def read_feasible(feasible: Any) -> tuple[tuple[Restriction, ...], Feasible]:
    """The restrictions that are stated, and the functions."""
    items = feasible if isinstance(feasible, list | tuple) else [feasible] * (feasible is not None)
    for item in items:
        if not isinstance(item, str | AtMost | Never) and not callable(item):
            raise TypeError(
                'feasible must be a function of one point, a text such as "a + b <= 1", an AtMost, '
                f"a Never, or a list of these, got {item!r}."
            )
    return tuple(item for item in items if not callable(item)), tuple(filter(callable, items))


def read_seed(seed: Any) -> int:
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**53))
    return checks.whole_number("seed", seed, 0)


@dataclass(frozen=True)
class Options:
    """How to search. Each default means that the user made no choice."""

    seed: int | None = None
    n_initial: int | None = None
    initial_design: str = "sobol"
    model: GaussianProcess | None = None
    restarts: bool = True
    feasible: bool = False  # whether there is such a function
    replicates: bool = False
    x0: tuple[dict[str, Any], ...] = ()  # as `read_starts` gives them

    def __post_init__(self) -> None:
        if self.seed is not None:
            object.__setattr__(self, "seed", read_seed(self.seed))
        if self.n_initial is not None:
            n_initial = checks.whole_number("n_initial", self.n_initial, 0)
            object.__setattr__(self, "n_initial", n_initial)
        checks.one_of("initial_design", self.initial_design, DESIGNS)
        if not isinstance(self.model, GaussianProcess | None):
            raise TypeError(f"model must be a tsrsr.GaussianProcess or None, got {self.model!r}.")
        for name in ("restarts", "feasible", "replicates"):
            object.__setattr__(self, name, checks.flag(name, getattr(self, name)))

    def completed(self) -> "Options":
        """With a seed and a design size, which must then stay the same for the whole run."""
        size = Config.n_initial if self.n_initial is None else self.n_initial
        return replace(self, seed=read_seed(self.seed), n_initial=size)

    def overridden_by(self, newer: "Options") -> "Options":
        """With the choices made in ``newer``, apart from the seed."""
        chosen = {
            field.name: getattr(newer, field.name)
            for field in fields(self)
            if field.name != "seed" and getattr(newer, field.name) != field.default
        }
        return replace(self, **chosen)

    def for_space(self, old: Space, new: Space, *, feasible: bool) -> "Options":
        """With pinned lengthscales kept by the parameters' names."""
        model, pinned = self.model, self.model and self.model.lengthscale
        if model and isinstance(pinned, tuple | dict):
            scales = (
                pinned if isinstance(pinned, dict) else dict(zip(old.names, pinned, strict=True))
            )
            if not model.learn and (unpinned := [n for n in new.names if n not in scales]):
                raise ValueError(
                    f"The model has learn=False and no lengthscale for {unpinned}. Start a new "
                    "optimiser with a model for them, and tell it the results."
                )
            model = replace(model, lengthscale={n: s for n, s in scales.items() if n in new.names})
        return replace(self, model=model, feasible=feasible)

    def make_search(self, space: Space, signs: Array, config: Config) -> Search:
        assert self.seed is not None and self.n_initial is not None
        return Search(
            Assumptions(space, self.model or GaussianProcess(), signs, config, self.replicates),
            seed=self.seed,
            n_initial=self.n_initial,
            initial_design=self.initial_design,
            restarts=self.restarts,
        )
