"""What the plots share: styles, axes, and users' text as labels."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

Style = dict[str, Any]

EVALUATED: Style = {"color": "C0", "s": 18, "alpha": 0.6, "linewidths": 0}
FAILED: Style = {"color": "C3", "marker": "x", "s": 26, "linewidths": 1.2, "label": "failed"}
STOPPED: Style = {"color": "C1", "marker": "|", "s": 45, "linewidths": 1.4, "label": "stopped"}
BEST: Style = {"color": "gold", "edgecolors": "black", "marker": "*", "s": 170, "label": "best"}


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


def panels(count: int, *, sharey: bool) -> np.ndarray:
    rows = math.ceil(count / 4)
    columns = math.ceil(count / rows)
    size = (3.1 * columns + 1.3, 2.7 * rows + 0.5)
    _, grid = pyplot().subplots(
        rows, columns, figsize=size, sharey=sharey, squeeze=False, layout="constrained"
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return grid.ravel()[:count]


def name_axes(ax: Axes, x: str | None = None, y: str | None = None) -> None:
    """A dollar sign in a user's name is not the start of a formula."""
    for axis, text in ((ax.xaxis, x), (ax.yaxis, y)):
        if text is not None:
            axis.set_label_text(text, parse_math=False)


def whole_ticks(axis: Axis) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def short(value: Any) -> str:
    return _cut(f"{value:.3g}" if isinstance(value, float) else str(value), 24)


def label(text: str, width: int = 32, lines: int = 2) -> str:
    wrapped = textwrap.wrap(_cut(text, width * lines), width) or [""]
    return "\n".join([*wrapped[: lines - 1], " ".join(wrapped[lines - 1 :])]).rstrip()


def _cut(text: str, length: int) -> str:
    """Out of the middle, since long names often differ only at their ends."""
    from tsrsr.sheets.spelling import printable  # Its patterns would slow `import tsrsr`.

    text, tail = printable(text), length // 3
    return text if len(text) <= length else f"{text[: length - tail - 1]}…{text[-tail:]}"


def mark_on_top(ax: Axes, x: np.ndarray, style: Style) -> None:
    """A run with no final value is drawn on the top edge."""
    if np.isfinite(x).any():
        ax.scatter(x, np.ones(len(x)), transform=ax.get_xaxis_transform(), clip_on=False, **style)


def legend(ax: Axes, **style: Any) -> None:
    from matplotlib import rcParams

    # Unless the place is named, matplotlib warns whenever finding the best one takes a second.
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=rcParams["legend.loc"], **style)


def legend_above(axes: np.ndarray) -> None:
    handles = {
        text: handle
        for ax in axes
        for handle, text in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    axes[0].figure.legend(
        handles.values(),
        handles.keys(),
        loc="outside upper center",
        ncols=4 if len(axes) > 1 else 2,
        frameon=False,
    )
