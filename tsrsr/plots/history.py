"""Plots of the evaluations so far."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.history.targets import CloseTo
from tsrsr.plots import common
from tsrsr.plots.outcomes import Outcomes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_convergence(run: Any, *, objective: int = 0, ax: Axes | None = None) -> Axes:
    """Plot each evaluation's value, and the best so far, against the number of evaluations.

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
    ax = common.new_axes(ax)
    y, usable = outcomes.y[:, objective], outcomes.usable
    count = np.arange(1, len(y) + 1)
    (line,) = ax.step(count, outcomes.best_so_far(objective), where="post", label="best so far")
    # The line's colour, so that several runs can share the axes.
    style: common.Style = common.EVALUATED | {"color": line.get_color(), "alpha": 0.4}
    ax.scatter(count[usable], y[usable], label="evaluated", **style)
    mark_the_rest(ax, outcomes, count, y)
    if (start := outcomes.view.start_row()) is not None:
        ax.axhline(y[start], color="0.4", ls="dashed", lw=1, label="start")
    if isinstance(direction := outcomes.directions[objective], CloseTo):
        ax.axhline(direction.target, color="C2", ls="dotted", lw=1.2, label="target")
    if outcomes.wants_log(objective):
        ax.set_yscale("log")
    if len(y):
        ax.update_datalim([(1, 0), (len(y), 0)], updatey=False)
    common.whole_ticks(ax.xaxis)
    common.name_axes(ax, "evaluations", outcomes.label(objective))
    common.legend(ax)
    return ax


def plot_evaluations(
    run: Any, parameters: Sequence[str | int] | str | int | None = None, *, objective: int = 0
) -> np.ndarray:
    """Plot the value against each parameter, coloured by the order of evaluation.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
        The run to show.
    parameters : list of names or indices, optional
        By default all that aren't fixed.
    objective : int
        Which objective to show, if there are several.

    Returns
    -------
    ndarray of matplotlib.axes.Axes
        One for each parameter.
    """
    outcomes = Outcomes.of(run, objective)
    names = outcomes.parameter_names(parameters)
    y, usable = outcomes.y[:, objective], outcomes.usable
    count = np.arange(1, len(y) + 1)
    best = outcomes.best_rows(objective)
    axes = common.panels(len(names), sharey=True)
    for ax, name in zip(axes, names, strict=True):
        scale = outcomes.scale(name)
        x = outcomes.positions(scale)
        if not scale.is_numeric:
            x += 0.4 * (count / max(len(y), 1) - 0.5)  # side by side, early to late
        dots = ax.scatter(x[usable], y[usable], c=count[usable], s=18, vmin=1, vmax=max(len(y), 2))
        mark_the_rest(ax, outcomes, x, y)
        ax.scatter(x[best], y[best], **common.BEST)
        scale.lay_out(ax, "x")
    if outcomes.wants_log(objective):
        axes[0].set_yscale("log")
    figure = axes[0].figure
    figure.supylabel(outcomes.label(objective), fontsize="medium", parse_math=False)
    common.whole_ticks(figure.colorbar(dots, ax=axes, label="evaluation", aspect=30).ax.yaxis)
    common.legend_above(axes)
    return axes


def plot_pareto(
    run: Any, objectives: Sequence[int] | None = None, *, ax: Axes | None = None
) -> Any:
    """Plot the evaluations of a run with several objectives, and mark the Pareto front.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
        The run to show.
    objectives : list of int, optional
        Two or more objectives, by default all. Each pair of them gets a panel.
    ax : matplotlib.axes.Axes, optional
        Where to draw a single pair; by default on a new figure.

    Returns
    -------
    matplotlib.axes.Axes or ndarray
        One for two objectives, and an array of them for more.
    """
    outcomes = Outcomes.of(run)
    if len(outcomes.directions) < 2:
        raise ValueError("plot_pareto needs several objectives; for one, use plot_convergence.")
    chosen = list(range(len(outcomes.directions)) if objectives is None else objectives)
    for objective in chosen:
        outcomes.check_objective(objective)
    if len(set(chosen)) < max(2, len(chosen)):
        raise ValueError(f"objectives must be two or more different indices; got {objectives!r}.")
    pairs = list(itertools.combinations(chosen, 2))
    if ax is not None and len(pairs) > 1:
        raise ValueError("ax holds one pair of objectives; choose it with objectives=(0, 1).")
    axes: Any = (
        [common.new_axes(ax)] if len(pairs) == 1 else common.panels(len(pairs), sharey=False)
    )
    y = outcomes.y
    front = np.reshape([each.y for each in outcomes.optimizer.pareto_front], (-1, y.shape[1]))
    for panel, (i, j) in zip(axes, pairs, strict=True):
        panel.scatter(*y[outcomes.usable][:, [i, j]].T, label="evaluated", **common.EVALUATED)
        for mask, style in outcomes.set_aside():
            if (both := mask & np.isfinite(y[:, [i, j]]).all(axis=1)).any():
                panel.scatter(y[both, i], y[both, j], **style)
        panel.scatter(*front[:, [i, j]].T, color="C1", s=30, zorder=3, label="Pareto front")
        # The edge of the dominated region. A projection has none, and a target has two sides.
        if y.shape[1] == 2 and not outcomes.view.history.targets:
            where = "post" if outcomes.directions[i] == "minimize" else "pre"
            panel.step(*front[np.argsort(front[:, i])][:, [i, j]].T, where=where, color="C1", lw=1)
        common.name_axes(panel, outcomes.label(i), outcomes.label(j))
    if len(pairs) > 1:
        common.legend_above(axes)
        return axes
    common.legend(axes[0])
    return axes[0]


def mark_the_rest(ax: Axes, outcomes: Outcomes, x: np.ndarray, y: np.ndarray) -> None:
    """Draw the evaluations that can't be the best, on axes whose y is an objective."""
    for mask, style in outcomes.set_aside():
        ax.scatter(x[mask], y[mask], **style)
    common.mark_on_top(ax, x[outcomes.failed], common.FAILED)
    common.mark_on_top(ax, x[outcomes.stopped], common.STOPPED)
