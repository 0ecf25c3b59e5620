"""What the plots share: finding the optimiser, making axes, and laying out a parameter."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.history.summary import value_names
from tsrsr.optimizer import TSRSROptimizer
from tsrsr.space import Categorical, Integer
from tsrsr.space.encoders import encoder_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

Style = dict[str, Any]

EVALUATED: Style = {"color": "C0", "s": 18, "alpha": 0.6, "linewidths": 0}
INFEASIBLE: Style = {"facecolors": "none", "edgecolors": "0.55", "s": 18, "label": "infeasible"}
FAILED: Style = {"color": "C3", "marker": "x", "s": 26, "linewidths": 1.2, "label": "failed"}
BEST: Style = {"color": "gold", "edgecolors": "black", "marker": "*", "s": 170, "label": "best"}


class Outcomes:
    """The history as arrays."""

    def __init__(self, optimizer: TSRSROptimizer) -> None:
        history = optimizer.history
        self.directions = directions_of(optimizer)
        self.points = [observation.x for observation in history]
        self.failed = np.array([observation.failed for observation in history], bool)
        self.usable = np.array([observation.feasible for observation in history], bool)
        self.infeasible = ~self.failed & ~self.usable
        self.y = np.full((len(history), len(self.directions)), np.nan)
        for row in np.flatnonzero(~self.failed):
            self.y[row] = history[row].y

    def best_so_far(self, objective: int) -> np.ndarray:
        better = np.fmin if self.directions[objective] == "minimize" else np.fmax
        return better.accumulate(np.where(self.usable, self.y[:, objective], np.nan))

    def best_rows(self, objective: int) -> np.ndarray:
        """The row of the best feasible value, if there is one."""
        is_best = self.y[:, objective] == self.best_so_far(objective)[-1:]
        return np.flatnonzero(self.usable & is_best)[:1]

    def scatter_infeasible(self, ax: Axes, x: np.ndarray, y: np.ndarray) -> None:
        if self.infeasible.any():
            ax.scatter(x[self.infeasible], y[self.infeasible], **INFEASIBLE)

    def scale(self, ax: Axes, objective: int) -> None:
        """Use a log axis where a linear one would flatten all the good values into one line."""
        y = self.y[~self.failed, objective]
        if self.directions[objective] == "minimize" and y.size and 0 < 100 * y.min() < y.max():
            ax.set_yscale("log")


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise ImportError(
            'tsrsr.plots needs matplotlib. Install the plot extra: pip install ".[plot]".'
        ) from error
    return plt


def new_axes(ax: Axes | None) -> Axes:
    return ax if ax is not None else pyplot().subplots(layout="constrained")[1]


def optimizer_of(run: Any) -> TSRSROptimizer:
    optimizer = run.get("optimizer") if isinstance(run, Mapping) else run
    if not isinstance(optimizer, TSRSROptimizer):
        raise TypeError(
            f"A plot needs a TSRSROptimizer or the result of minimize; got a {type(run).__name__}."
            " Open a journal with TSRSROptimizer.load(path)."
        )
    return optimizer


def directions_of(optimizer: TSRSROptimizer) -> list[str]:
    direction = optimizer.direction
    return [direction] if isinstance(direction, str) else list(direction)


def check_objective(optimizer: TSRSROptimizer, objective: Any) -> None:
    count = len(directions_of(optimizer))
    if not isinstance(objective, Integral) or not 0 <= int(objective) < count:
        raise ValueError(f"objective must be an index from 0 to {count - 1}; got {objective!r}.")


def objective_label(optimizer: TSRSROptimizer, objective: int) -> str:
    directions = directions_of(optimizer)
    return f"{value_names(len(directions))[objective]} ({directions[objective]})"


def parameter_names(optimizer: TSRSROptimizer, wanted: Any) -> list[str]:
    """Turn names or indices into names; None stands for every parameter that isn't fixed."""
    dimensions = optimizer.dimensions
    names = list(dimensions)
    if wanted is None:
        return [name for name in names if not _is_fixed(dimensions[name])] or names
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


def as_mapping(optimizer: TSRSROptimizer, point: Any) -> dict[str, Any]:
    if isinstance(point, Mapping):
        return dict(point)
    return dict(zip(optimizer.dimensions, point, strict=True))


def positions(optimizer: TSRSROptimizer, name: str, points: Sequence[Any]) -> np.ndarray:
    """Return where each point lies on the parameter's axis; NaN where it is inactive."""
    dimension = optimizer.dimensions[name]
    named = [as_mapping(optimizer, point) for point in points]
    return np.array(
        [position(dimension, point[name]) if name in point else np.nan for point in named], float
    )


def position(dimension: Any, value: Any) -> float:
    return encoder_of(dimension).code(value) if isinstance(dimension, Categorical) else value


def lay_out(ax: Axes, which: str, name: str, dimension: Any, *, margin: float = 0.04) -> None:
    """Give the "x" or "y" axis the parameter's name, scale, range and ticks."""
    axis: Axis = getattr(ax, f"{which}axis")
    axis.set_label_text(str(name))
    if isinstance(dimension, Categorical):
        labels = [textwrap.fill(short(choice), 12) for choice in dimension.choices]
        slant: Style = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        crowded = which == "x" and len(labels) * max(map(len, labels)) > 30
        axis.set_ticks(range(len(labels)), labels, parse_math=False, **(slant if crowded else {}))
        ax.set(**{f"{which}lim": (-0.5, len(labels) - 0.5)})
        return
    low, high = dimension.low, dimension.high
    if dimension.log:
        ax.set(**{f"{which}scale": "log"})
        limits = low / (high / low) ** margin, high * (high / low) ** margin
    else:
        limits = low - margin * (high - low), high + margin * (high - low)
        if isinstance(dimension, Integer):
            whole_ticks(axis)
    if low < high:
        ax.set(**{f"{which}lim": limits})


def whole_ticks(axis: Axis) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def short(value: Any) -> str:
    text = f"{value:.3g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 24 else text[:23] + "…"


def mark_failures(ax: Axes, x: np.ndarray) -> None:
    """A failure has no value, so it is drawn on the top edge."""
    if np.isfinite(x).any():
        ax.scatter(x, np.ones(len(x)), transform=ax.get_xaxis_transform(), clip_on=False, **FAILED)


def _is_fixed(dimension: Any) -> bool:
    if isinstance(dimension, Categorical):
        return len(dimension.choices) == 1
    return bool(dimension.low == dimension.high)


def legend(ax: Axes, **style: Any) -> None:
    from matplotlib import rcParams

    # Unless the place is named, matplotlib warns whenever finding the best one takes a second.
    ax.legend(loc=rcParams["legend.loc"], **style)
