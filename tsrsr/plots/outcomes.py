"""A run as the plots see it: its history as arrays, and its parameters and objectives by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from tsrsr.history.summary import value_names
from tsrsr.history.targets import CloseTo
from tsrsr.optimizer import TSRSROptimizer, view_of
from tsrsr.plots.common import Style, label
from tsrsr.plots.scales import Scale

_HOLLOW: Style = {"facecolors": "none", "edgecolors": "0.55", "s": 18}
_ASIDE: dict[str, Style] = {
    "infeasible": _HOLLOW,
    "partly measured": _HOLLOW | {"marker": "^"},
    "outside the space": _HOLLOW | {"marker": "s"},
}


class Outcomes:
    """Each observation is in one of the masks. ``y`` is NaN where there is no final value."""

    def __init__(
        self,
        optimizer: TSRSROptimizer,
        objectives: Sequence[str] | None = None,
        ranges: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self._ranges = ranges or {}
        self.optimizer, self.view, self.history = optimizer, view_of(optimizer), optimizer.history
        self.directions = self.view.directions
        self.objectives = objectives or value_names(len(self.directions))
        self.points = [observation.x for observation in self.history]

        def mask(name: str) -> np.ndarray:
            return np.array([getattr(observation, name) for observation in self.history], bool)

        self.withdrawn = mask("withdrawn")
        self.stopped = mask("stopped") & ~self.withdrawn
        self.failed = mask("failed") & ~self.withdrawn
        self.measured = ~self.failed & ~self.withdrawn & ~self.stopped
        self.y = np.full((len(self.history), len(self.directions)), np.nan)
        for row in np.flatnonzero(self.measured):
            self.y[row] = self.history[row].y
        self.outside = self.measured & mask("outside")
        inside = self.measured & ~self.outside
        limits = self.view.history.results.constraints
        self.partial = inside & np.isnan(np.hstack([self.y, limits])).any(axis=1)
        self.infeasible = inside & ~self.partial & (limits > 0).any(axis=1)
        self.usable = inside & ~self.partial & ~self.infeasible

    @classmethod
    def of(cls, run: Any, objective: Any = 0) -> Outcomes:
        run = run.get("optimizer", run) if isinstance(run, Mapping) else run
        if not isinstance(run, TSRSROptimizer | Outcomes):
            raise TypeError(
                "A plot needs a TSRSROptimizer or the result of minimize; got a "
                f"{type(run).__name__}. Open a journal with TSRSROptimizer.load(path)."
            )
        outcomes = run if isinstance(run, Outcomes) else cls(run)
        outcomes.check_objective(objective)
        return outcomes

    def check_objective(self, objective: Any) -> None:
        count = len(self.directions)
        if not isinstance(objective, Integral) or not 0 <= int(objective) < count:
            raise ValueError(
                f"objective must be an index from 0 to {count - 1}; got {objective!r}."
            )

    def possible(self, objective: int, values: Any) -> np.ndarray:
        """The predictions, cut off at what the objective can be at all."""
        low, high = self._ranges.get(self.objectives[objective], (-np.inf, np.inf))
        return np.asarray(np.clip(values, low, high))

    def band(self, objective: int, mean: np.ndarray, std: np.ndarray) -> np.ndarray:
        """Its lower edge, the mean and its upper edge."""
        return self.possible(objective, [mean - 2 * std, mean, mean + 2 * std])

    def label(self, objective: int) -> str:
        return label(f"{self.objectives[objective]} ({self.directions[objective]})", 24)

    def parameter_names(self, wanted: Any) -> list[str]:
        """Turn names or indices into names; None stands for every parameter that isn't fixed."""
        space = self.view.space
        names = list(space.names)
        if wanted is None:
            return [n for n, size in zip(names, space.sizes, strict=True) if size > 1] or names
        items: Any = [wanted] if isinstance(wanted, str | Integral) else wanted
        found: list[str] = []
        for item in items:
            is_index = isinstance(item, Integral) and 0 <= int(item) < len(names)
            if not is_index and item not in names:
                raise ValueError(f"There is no parameter {item!r}; choose from {names}.")
            found.append(names[int(item)] if is_index else item)
        if not found or len(set(found)) < len(found):
            raise ValueError(f"parameters must name each parameter once; got {wanted!r}.")
        return found

    def scale(self, name: str) -> Scale:
        return Scale(name, self.optimizer.dimensions[name])

    def positions(self, scale: Scale, points: Any = None) -> np.ndarray:
        """Where the points lie, by default those evaluated. NaN where there is nothing to show."""
        if points is None:
            points = [
                {} if gone else x for x, gone in zip(self.points, self.withdrawn, strict=True)
            ]
        named = (as_mapping(self.optimizer, point) for point in points)
        return np.array([scale.place(p[scale.name]) if scale.name in p else np.nan for p in named])

    def best_so_far(self, objective: int) -> np.ndarray:
        if isinstance(direction := self.directions[objective], CloseTo):
            y = np.where(self.usable, self.y[:, objective], np.nan)
            misses = abs(y - direction.target)
            is_record = misses < np.fmin.accumulate(np.append(np.inf, misses))[:-1]
            records = np.maximum.accumulate(np.where(is_record, np.arange(len(y)), -1))
            return np.append(y, np.nan)[records]
        better = np.fmin if self.directions[objective] == "minimize" else np.fmax
        return better.accumulate(np.where(self.usable, self.y[:, objective], np.nan))

    def best_rows(self, objective: int) -> np.ndarray:
        """The row of the best feasible value, if there is one."""
        is_best = self.y[:, objective] == self.best_so_far(objective)[-1:]
        return np.flatnonzero(self.usable & is_best)[:1]

    def set_aside(self) -> Iterator[tuple[np.ndarray, Style]]:
        """The kinds of result that can't be the best, each with its style."""
        masks = self.infeasible, self.partial, self.outside
        for mask, (name, style) in zip(masks, _ASIDE.items(), strict=True):
            if mask.any():
                yield mask, style | {"label": name}

    def wants_log(self, objective: int, values: np.ndarray | None = None) -> bool:
        """Whether a linear axis would flatten all the good values into one line."""
        y = self.y[:, objective] if values is None else values
        y = y[np.isfinite(y)]
        minimised = self.directions[objective] == "minimize"
        return bool(minimised and y.size and 0 < y.min() < y.max() / 100)


def as_mapping(optimizer: TSRSROptimizer, point: Any) -> dict[str, Any]:
    if isinstance(point, Mapping):
        return dict(point)
    return dict(zip(optimizer.dimensions, point.tolist(), strict=True))
