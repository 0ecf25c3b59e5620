"""Plots of what the model has learned, and of how far it can be trusted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.optimizer import view_of
from tsrsr.plots import common
from tsrsr.plots.outcomes import Outcomes
from tsrsr.plots.slices import draw_prediction

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 20
_MOST_ERROR_BARS = 300


def plot_importances(run: Any, *, objective: int = 0, ax: Axes | None = None) -> Axes:
    """Plot each parameter's share of the objective's variation, as ``importances`` gives it.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
        The run to show.
    objective : int
        Which objective to show, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    view = view_of(Outcomes.of(run, objective).optimizer)
    from_largest = list(view.importances(objective).items())
    if rest := from_largest[MOST_BARS - 1 :] if len(from_largest) > MOST_BARS else []:
        from_largest[MOST_BARS - 1 :] = [(f"{len(rest)} others", sum(share for _, share in rest))]
    names, shares = zip(*from_largest, strict=True)
    ax = common.new_axes(ax)
    bars = ax.barh(range(len(names)), shares, color="C0")
    ax.bar_label(bars, [f"{share:.0%}" for share in shares], padding=3)
    ax.set_yticks(range(len(names)), [common.label(name, 24) for name in names], parse_math=False)
    ax.xaxis.set_major_formatter("{x:.0%}")
    ax.set(xlim=(0, 1.15 * max(shares) or 1), ylim=(len(names) - 0.4, -0.6))
    caveat = "" if view.finds_signal(objective) else ", which may be chance"
    ax.set_xlabel(f"share of the variation{caveat}")
    return ax


def plot_cross_validation(run: Any, *, objective: int = 0, ax: Axes | None = None) -> Axes:
    """Plot each result, predicted without it, against what was measured.

    A model that predicts well has its points near the diagonal, and most of their bars cross it.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
        The run to show.
    objective : int
        Which objective to show, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        What was drawn on.
    """
    outcomes = Outcomes.of(run, objective)
    rows, mean, std = outcomes.view.cross_validation(objective)
    measured, (low, mean, high) = outcomes.y[rows, objective], outcomes.band(objective, mean, std)
    ax = common.new_axes(ax)
    if outcomes.wants_log(objective, both := np.append(measured, mean)):
        ax.set(xscale="log", yscale="log")
    ax.scatter(measured, mean, label="predicted", zorder=3, **common.EVALUATED)
    ends = [np.nanmin(both), np.nanmax(both)]
    ax.plot(ends, ends, color="0.4", lw=1, label="perfect")
    ax.set_ylim(ax.get_ylim())  # One wide bar must not flatten the picture.
    if len(rows) <= _MOST_ERROR_BARS:
        ax.vlines(measured, low, high, "C0", alpha=0.3, lw=1, label="± 2 std")
    name = outcomes.objectives[objective]
    common.name_axes(ax, common.label(f"measured {name}"), common.label(f"predicted {name}"))
    common.legend(ax)
    return ax


def plot_effects(
    run: Any,
    parameters: Sequence[str | int] | str | int | None = None,
    *,
    objective: int = 0,
    ax: Axes | None = None,
) -> np.ndarray:
    """Plot the prediction along each parameter, averaged over all the others.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
        The run to show.
    parameters : list of names or indices, optional
        By default all that aren't fixed.
    objective : int
        Which objective to show, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw a single parameter; by default on a new figure.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        One for each parameter.
    """
    outcomes = Outcomes.of(run, objective)
    names = outcomes.parameter_names(parameters)
    if ax is not None and len(names) > 1:
        raise ValueError(f"ax holds one parameter; choose it with parameters={names[0]!r}.")
    effects = [outcomes.view.effect(name, objective) for name in names]
    axes = common.panels(len(names), sharey=True) if ax is None else np.array([ax])
    for panel, name, (values, mean, std) in zip(axes, names, effects, strict=True):
        scale = outcomes.scale(name)
        draw_prediction(panel, scale, scale.places(values), outcomes.band(objective, mean, std))
        x, y = outcomes.positions(scale), outcomes.y[:, objective]
        faint = {"s": 8, "alpha": 0.5 if len(x) < 300 else 0.15, "linewidths": 0, "zorder": 0}
        panel.scatter(x, y, color="0.45", label="evaluated", **faint)
        scale.lay_out(panel, "x")
    if ax is None:
        axes[0].figure.supylabel(outcomes.label(objective), fontsize="medium", parse_math=False)
        common.legend_above(axes)
    else:
        common.name_axes(ax, y=outcomes.label(objective))
    return axes
