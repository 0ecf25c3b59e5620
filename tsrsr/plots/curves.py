"""Learning curves, and where runs were stopped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.plots import common
from tsrsr.plots.outcomes import Outcomes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FINISHED: common.Style = {"color": "C0", "alpha": 0.6, "label": "finished"}
_RUNNING: common.Style = {"color": "C2", "ls": "dashed", "label": "running"}
_STOPPED: common.Style = common.STOPPED | {"marker": "o", "s": 14}


def plot_curves(run: Any, *, ax: Axes | None = None) -> Axes:
    """Plot the values that each run reported against its steps, and mark where it was stopped.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
        The run to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    outcomes = Outcomes.of(run)
    history = outcomes.view.history
    ended = [observation.curve or {} for observation in outcomes.history]
    running = [history.curves.get(number) for number in history.waiting.ids.tolist()]
    best = np.isin(np.arange(len(ended)), outcomes.best_rows(0))
    kinds: list[tuple[Iterable[Any], common.Style, common.Style | None]] = [
        (compress(ended, outcomes.measured & ~best), _FINISHED, None),
        (compress(ended, outcomes.stopped), {"color": "0.65"}, _STOPPED),
        (compress(ended, outcomes.failed), {"color": "C3", "alpha": 0.4}, common.FAILED),
        ((dict(zip(c.steps, c.values, strict=True)) for c in running if c), _RUNNING, None),
        (compress(ended, best), {"color": "black", "lw": 2, "label": "best"}, None),
    ]
    ax, curves = common.new_axes(ax), []
    for reports, style, end in kinds:
        chosen = [curve for curve in map(_finite, reports) if len(curve)]
        curves += chosen
        for number, curve in enumerate(chosen):
            line: common.Style = {"lw": 0.9, "marker": "." if len(curve) == 1 else None} | style
            if number:
                line["label"] = None
            ax.plot(*curve.T, **line)
        if chosen and end:
            ax.scatter(*np.transpose([curve[-1] for curve in chosen]), zorder=3, **end)
    if not curves:
        ax.text(0.5, 0.5, "No run has reported a step.", ha="center", transform=ax.transAxes)
    elif outcomes.wants_log(0, np.vstack(curves)[:, 1]):
        ax.set_yscale("log")
    if all((curve[:, 0] % 1 == 0).all() for curve in curves):
        common.whole_ticks(ax.xaxis)
    common.name_axes(ax, "step", outcomes.label(0))
    common.legend(ax)
    return ax


def _finite(values: Mapping[float, float]) -> np.ndarray:
    """Rows of step and value."""
    curve = np.array(sorted(values.items()), float).reshape(-1, 2)
    return curve[np.isfinite(curve[:, 1])]
