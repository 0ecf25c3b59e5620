"""Plots of the evaluations so far."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.plots import common
from tsrsr.space import Categorical

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(run: Any, *, objective: int = 0, ax: Axes | None = None) -> Axes:
    """Plot each evaluation's value, and the best so far, against the number of evaluations.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
    objective : int
        Which objective to show, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    optimizer = common.optimizer_of(run)
    common.check_objective(optimizer, objective)
    outcomes = common.Outcomes(optimizer)
    ax = common.new_axes(ax)
    y, usable = outcomes.y[:, objective], outcomes.usable
    count = np.arange(1, len(y) + 1)
    (line,) = ax.step(count, outcomes.best_so_far(objective), where="post", label="best so far")
    # The line's colour, so that several runs can share the axes.
    style: common.Style = common.EVALUATED | {"color": line.get_color(), "alpha": 0.4}
    ax.scatter(count[usable], y[usable], label="evaluated", **style)
    outcomes.scatter_infeasible(ax, count, y)
    common.mark_failures(ax, count[outcomes.failed])
    outcomes.scale(ax, objective)
    if len(y):
        ax.update_datalim([(1, 0), (len(y), 0)], updatey=False)
    common.whole_ticks(ax.xaxis)
    ax.set(xlabel="evaluations", ylabel=common.objective_label(optimizer, objective))
    common.legend(ax)
    return ax


def plot_evaluations(
    run: Any, parameters: Sequence[str | int] | str | int | None = None, *, objective: int = 0
) -> np.ndarray:
    """Plot the value against each parameter, coloured by the order of evaluation.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
    parameters : list of names or indices, optional
        By default all that aren't fixed.
    objective : int
        Which objective to show, if there are several.

    Returns
    -------
    ndarray of matplotlib.axes.Axes, shape (len(parameters),)
    """
    optimizer = common.optimizer_of(run)
    common.check_objective(optimizer, objective)
    names = common.parameter_names(optimizer, parameters)
    outcomes = common.Outcomes(optimizer)
    y, usable = outcomes.y[:, objective], outcomes.usable
    count = np.arange(1, len(y) + 1)
    best = outcomes.best_rows(objective)
    axes = _panels(len(names), sharey=True)
    for ax, name in zip(axes, names, strict=True):
        dimension = optimizer.dimensions[name]
        x = common.positions(optimizer, name, outcomes.points)
        if isinstance(dimension, Categorical):
            x += 0.4 * (count / max(len(y), 1) - 0.5)  # side by side, early to late
        dots = ax.scatter(x[usable], y[usable], c=count[usable], s=18, vmin=1, vmax=max(len(y), 2))
        outcomes.scatter_infeasible(ax, x, y)
        ax.scatter(x[best], y[best], **common.BEST)
        common.mark_failures(ax, x[outcomes.failed])
        common.lay_out(ax, "x", name, dimension)
    outcomes.scale(axes[0], objective)
    figure = axes[0].figure
    figure.supylabel(common.objective_label(optimizer, objective), fontsize="medium")
    common.whole_ticks(figure.colorbar(dots, ax=axes, label="evaluation", aspect=30).ax.yaxis)
    _legend_above(axes)
    return axes


def plot_pareto(
    run: Any, objectives: Sequence[int] | None = None, *, ax: Axes | None = None
) -> Any:
    """Plot the evaluations of a run with several objectives, and mark the Pareto front.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
    objectives : list of int, optional
        Two or more objectives, by default all. Each pair of them gets a panel.
    ax : matplotlib.axes.Axes, optional
        Where to draw a single pair; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes for two objectives, and an array of them for more.
    """
    optimizer = common.optimizer_of(run)
    outcomes = common.Outcomes(optimizer)
    if len(outcomes.directions) < 2:
        raise ValueError("plot_pareto needs several objectives; for one, use plot_convergence.")
    chosen = list(range(len(outcomes.directions)) if objectives is None else objectives)
    for objective in chosen:
        common.check_objective(optimizer, objective)
    if len(set(chosen)) < max(2, len(chosen)):
        raise ValueError(f"objectives must be two or more different indices; got {objectives!r}.")
    pairs = list(itertools.combinations(chosen, 2))
    if ax is not None and len(pairs) > 1:
        raise ValueError("ax holds one pair of objectives; choose it with objectives=(0, 1).")
    axes: Any = [common.new_axes(ax)] if len(pairs) == 1 else _panels(len(pairs), sharey=False)
    y = outcomes.y
    front = np.reshape([observation.y for observation in optimizer.pareto_front], (-1, y.shape[1]))
    for panel, (i, j) in zip(axes, pairs, strict=True):
        panel.scatter(*y[outcomes.usable][:, [i, j]].T, label="evaluated", **common.EVALUATED)
        outcomes.scatter_infeasible(panel, y[:, i], y[:, j])
        panel.scatter(*front[:, [i, j]].T, color="C1", s=30, zorder=3, label="Pareto front")
        if y.shape[1] == 2:  # the edge of the dominated region; a projection has none
            where = "post" if outcomes.directions[i] == "minimize" else "pre"
            panel.step(*front[np.argsort(front[:, i])][:, [i, j]].T, where=where, color="C1", lw=1)
        panel.set_xlabel(common.objective_label(optimizer, i))
        panel.set_ylabel(common.objective_label(optimizer, j))
    if len(pairs) > 1:
        _legend_above(axes)
        return axes
    common.legend(axes[0])
    return axes[0]


def _panels(count: int, *, sharey: bool) -> np.ndarray:
    rows = math.ceil(count / 4)
    columns = math.ceil(count / rows)
    size = (3.1 * columns + 1.3, 2.7 * rows + 0.5)
    _, grid = common.pyplot().subplots(
        rows, columns, figsize=size, sharey=sharey, squeeze=False, layout="constrained"
    )
    for spare in grid.flat[count:]:
        spare.remove()
    return grid.ravel()[:count]


def _legend_above(axes: np.ndarray) -> None:
    handles = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    axes[0].figure.legend(
        handles.values(), handles.keys(), loc="outside upper center", ncols=3, frameon=False
    )
