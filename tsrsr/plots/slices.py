"""The model along one or two parameters."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.optimizer import TSRSROptimizer
from tsrsr.plots import common
from tsrsr.reading.points import read_points
from tsrsr.space import Categorical
from tsrsr.space.dimensions import Dimension
from tsrsr.space.encoders import encoder_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESOLUTION = {1: 300, 2: 60}  # values a parameter, by the number of parameters shown


def plot_slice(
    run: Any,
    parameters: Sequence[str | int] | str | int | None = None,
    *,
    at: Any = None,
    objective: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """Plot the model along one or two parameters, with the evaluated and the pending points.

    One parameter gives the mean with a band of two standard deviations, and two give a map of the
    mean. Points are projected onto the slice, so they needn't lie on the curve.

    Parameters
    ----------
    run : TSRSROptimizer or the result of `minimize`
    parameters : a name or index, or a list of two, optional
        By default the first two that aren't fixed.
    at : point, or dict of some parameters' values, optional
        Where the other parameters are held. By default, at the best point that has the plotted
        parameters.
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
    names = common.parameter_names(optimizer, parameters)
    if len(names) > 2 and parameters is not None:
        raise ValueError(f"A slice has one or two parameters; got {parameters!r}.")
    names = names[:2]
    grids = [_grid(optimizer.dimensions[name], _RESOLUTION[len(names)]) for name in names]
    anchor = _anchor(optimizer, names, at, objective)
    mean, std, held = _predict(optimizer, anchor, names, grids, objective)

    ax = common.new_axes(ax)
    if len(names) == 1:
        _draw_curve(ax, optimizer, names[0], grids[0], mean, std, objective)
    else:
        _draw_map(ax, optimizer, names, grids, mean, objective)
    if held:
        text = ", ".join(f"{name}={common.short(value)}" for name, value in held.items())
        title = textwrap.fill(f"at {text}", 70, max_lines=3, placeholder=" …")
        ax.set_title(title, fontsize="medium", parse_math=False)
    common.legend(ax, fontsize="small")
    return ax


def _grid(dimension: Dimension, resolution: int) -> np.ndarray:
    """Codes that cover the parameter evenly."""
    encoder = encoder_of(dimension)
    if isinstance(dimension, Categorical) or encoder.size <= resolution:
        return encoder.codes()
    return np.unique(encoder.from_unit(np.linspace(0, 1, resolution)))


def _anchor(optimizer: TSRSROptimizer, names: list[str], at: Any, objective: int) -> dict[str, Any]:
    """A value for every parameter, even for those that only part of the slice makes active."""
    history, space = optimizer.internals.history, optimizer.internals.space
    results, columns = history.results, [space.names.index(name) for name in names]
    if not results.succeeded.any():
        raise RuntimeError("There is no model yet. Tell at least one successful evaluation.")
    has_all = ~np.isnan(history.told[:, columns]).any(axis=1)
    ranks = [np.nan_to_num(results.y[:, objective]), results.feasible, has_all, results.succeeded]
    anchor = {
        name: encoder.value(encoder.from_unit(np.array([0.5]))[0])
        for name, encoder in zip(space.names, space.encoders, strict=True)
    }
    for row in np.lexsort(ranks):  # Better points overwrite worse ones.
        anchor |= common.as_mapping(optimizer, space.points(history.told[[row]])[0])
    if at is None:
        return anchor
    if not isinstance(at, Mapping):
        at = common.as_mapping(optimizer, space.points(read_points(space, [at]))[0])
    if unknown := [name for name in at if name not in anchor]:
        raise ValueError(f"at names {unknown}; the parameters are {space.names}.")
    return anchor | dict(at)


def _predict(
    optimizer: TSRSROptimizer,
    anchor: dict[str, Any],
    names: list[str],
    grids: list[np.ndarray],
    objective: int,
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """The mean and standard deviation on the grid, and the other parameters that matter."""
    space = optimizer.internals.space
    encoders = [encoder_of(space.dimensions[name]) for name in names]
    values = [map(encoder.value, grid) for encoder, grid in zip(encoders, grids, strict=True)]
    points = [anchor | dict(zip(names, cell, strict=True)) for cell in itertools.product(*values)]
    active = ~np.isnan(read_points(space, points))
    used = [name for j, name in enumerate(space.names) if active[:, j].any()]
    if inactive := [name for name in names if name not in used]:
        raise ValueError(
            f"{inactive[0]!r} is inactive throughout this slice. Choose other parameters, or make "
            f"it active with at=; its conditions are {space.conditions.spec[inactive[0]]}."
        )
    shape = [len(grid) for grid in grids]
    mean, std = (
        table.reshape(len(points), -1)[:, objective].reshape(shape)
        for table in optimizer.predict(points)
    )
    return mean, std, {name: anchor[name] for name in used if name not in names}


def _draw_curve(
    ax: Axes,
    optimizer: TSRSROptimizer,
    name: str,
    grid: np.ndarray,
    mean: np.ndarray,
    std: np.ndarray,
    objective: int,
) -> None:
    dimension, outcomes = optimizer.dimensions[name], common.Outcomes(optimizer)
    if isinstance(dimension, Categorical) or len(grid) == 1:
        ax.errorbar(grid, mean, 2 * std, fmt="D", color="C0", capsize=5, label="mean ± 2 std")
    else:
        ax.plot(grid, mean, color="C0", label="mean")
        low, high = mean - 2 * std, mean + 2 * std
        ax.fill_between(grid, low, high, color="C0", alpha=0.18, lw=0, label="± 2 std")
    x, y = common.positions(optimizer, name, outcomes.points), outcomes.y[:, objective]
    style: common.Style = common.EVALUATED | {"color": "black"}
    ax.scatter(x[outcomes.usable], y[outcomes.usable], label="evaluated", zorder=3, **style)
    outcomes.scatter_infeasible(ax, x, y)
    common.mark_failures(ax, x[outcomes.failed])
    pending = common.positions(optimizer, name, optimizer.pending)
    if len(pending := pending[~np.isnan(pending)]):
        full_height = ax.get_xaxis_transform()
        ax.vlines(pending, 0, 1, "C1", "dashed", lw=1.2, transform=full_height, label="pending")
    common.lay_out(ax, "x", name, dimension)
    ax.set_ylabel(common.objective_label(optimizer, objective))


def _draw_map(
    ax: Axes,
    optimizer: TSRSROptimizer,
    names: list[str],
    grids: list[np.ndarray],
    mean: np.ndarray,
    objective: int,
) -> None:
    dimensions = [optimizer.dimensions[name] for name in names]
    outcomes = common.Outcomes(optimizer)
    bright_is_good = "viridis_r" if outcomes.directions[objective] == "minimize" else "viridis"
    x_edges, y_edges = map(_cell_edges, dimensions, grids)
    mesh = ax.pcolormesh(x_edges, y_edges, mean.T, cmap=bright_is_good, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=f"mean of {common.objective_label(optimizer, objective)}")

    def mark(points: Sequence[Any], **style: Any) -> None:
        if len(points):
            x, y = (common.positions(optimizer, name, points) for name in names)
            ax.scatter(x, y, **style)

    def told(mask: np.ndarray) -> list[Any]:
        return list(itertools.compress(outcomes.points, mask))

    outlined = {"edgecolors": "black", "linewidths": 0.6}
    mark(told(outcomes.usable), color="white", s=18, label="evaluated", **outlined)
    mark(told(outcomes.infeasible), **common.INFEASIBLE)
    mark(told(outcomes.failed), **common.FAILED)
    mark([outcomes.points[row] for row in outcomes.best_rows(objective)], **common.BEST)
    mark(optimizer.pending, color="C1", marker="D", s=30, label="pending", **outlined)
    for which, name, dimension in zip("xy", names, dimensions, strict=True):
        common.lay_out(ax, which, name, dimension)
        if not isinstance(dimension, Categorical) and getattr(dimension, "step", None) is not None:
            edges = x_edges if which == "x" else y_edges
            ax.set(**{f"{which}lim": (edges[0], edges[-1])})


def _cell_edges(dimension: Dimension, grid: np.ndarray) -> np.ndarray:
    log = not isinstance(dimension, Categorical) and dimension.log
    centres = np.log(grid) if log else grid
    halves = np.diff(centres) / 2 if len(grid) > 1 else np.array([0.5])
    edges = np.r_[centres[0] - halves[0], centres + np.append(halves, halves[-1])[: len(grid)]]
    return np.asarray(np.exp(edges) if log else edges)
