"""The model along one or two parameters."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.plots import common
from tsrsr.plots.history import mark_the_rest
from tsrsr.plots.outcomes import Outcomes, as_mapping
from tsrsr.plots.scales import Scale
from tsrsr.reading.points import read_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESOLUTION = {1: 300, 2: 60}  # values a parameter, by the number of parameters shown
_MOST_DOTS = 12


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
        The run to show.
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
        What was drawn on.
    """
    outcomes = Outcomes.of(run, objective)
    names = outcomes.parameter_names(parameters)
    if len(names) > 2 and parameters is not None:
        raise ValueError(f"A slice has one or two parameters; got {parameters!r}.")
    names = names[:2]
    scales = [outcomes.scale(name) for name in names]
    grids = [scale.grid(_RESOLUTION[len(names)]) for scale in scales]
    anchor = _anchor(outcomes, names, at, objective)
    mean, std, held = _predict(outcomes, anchor, names, grids, objective)
    places = list(map(Scale.places, scales, grids))

    ax = common.new_axes(ax)
    if len(names) == 1:
        draw_prediction(ax, scales[0], places[0], outcomes.band(objective, mean, std))
        _draw_points(ax, outcomes, scales[0], objective)
    else:
        _draw_map(ax, outcomes, scales, places, mean, objective)
    if held:
        text = ", ".join(f"{common.short(k)}={common.short(v)}" for k, v in held.items())
        title = textwrap.fill(f"at {text}", 70, max_lines=3, placeholder=" …")
        ax.set_title(title, fontsize="medium", parse_math=False)
    common.legend(ax, fontsize="small")
    return ax


def _anchor(outcomes: Outcomes, names: list[str], at: Any, objective: int) -> dict[str, Any]:
    """A value for every parameter, even for those that only part of the slice makes active."""
    optimizer, view = outcomes.optimizer, outcomes.view
    space, y = view.space, view.history.merits[:, objective]
    y = np.where(outcomes.measured, y, np.nan)
    if not outcomes.measured.any():
        raise RuntimeError("There is no model yet. Tell at least one successful evaluation.")
    points = [as_mapping(optimizer, point) for point in outcomes.points]
    has_all = np.array([all(name in point for name in names) for point in points])
    anchor = {
        name: encoder.value(encoder.from_unit(np.array([0.5]))[0])
        for name, encoder in zip(space.names, space.encoders, strict=True)
    }
    # Better points overwrite worse ones.
    for row in np.lexsort([np.nan_to_num(y), outcomes.usable, has_all, np.isfinite(y)]):
        if not outcomes.withdrawn[row] and not outcomes.history[row].outside:
            anchor |= {name: value for name, value in points[row].items() if name in anchor}
    if at is None:
        return anchor
    if not isinstance(at, Mapping):
        at = as_mapping(optimizer, space.points(read_points(space, [at]))[0])
    if unknown := [name for name in at if name not in anchor]:
        raise ValueError(f"at names {unknown}; the parameters are {space.names}.")
    return anchor | dict(at)


def _predict(
    outcomes: Outcomes,
    anchor: dict[str, Any],
    names: list[str],
    grids: list[list[Any]],
    objective: int,
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """The mean and standard deviation on the grid, and the other parameters that matter."""
    optimizer, space = outcomes.optimizer, outcomes.view.space
    points = [anchor | dict(zip(names, cell, strict=True)) for cell in itertools.product(*grids)]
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


def draw_prediction(ax: Axes, scale: Scale, x: np.ndarray, band: np.ndarray) -> None:
    if not scale.is_numeric or len(x) == 1:
        reach = np.diff(band, axis=0)
        ax.errorbar(x, band[1], reach, fmt="D", color="C0", capsize=5, label="mean ± 2 std")
        return
    x, low, mean, high = np.array([x, *band])[:, np.argsort(x)]
    ax.plot(x, mean, color="C0", marker="o" if len(x) <= _MOST_DOTS else None, ms=4, label="mean")
    ax.fill_between(x, low, high, color="C0", alpha=0.18, lw=0, label="± 2 std")


def _draw_points(ax: Axes, outcomes: Outcomes, scale: Scale, objective: int) -> None:
    x, y = outcomes.positions(scale), outcomes.y[:, objective]
    style: common.Style = common.EVALUATED | {"color": "black"}
    ax.scatter(x[outcomes.usable], y[outcomes.usable], label="evaluated", zorder=3, **style)
    mark_the_rest(ax, outcomes, x, y)
    pending = outcomes.positions(scale, outcomes.optimizer.pending)
    if len(pending := pending[~np.isnan(pending)]):
        full_height = ax.get_xaxis_transform()
        ax.vlines(pending, 0, 1, "C1", "dashed", lw=1.2, transform=full_height, label="pending")
    scale.lay_out(ax, "x")
    common.name_axes(ax, y=outcomes.label(objective))


def _draw_map(
    ax: Axes,
    outcomes: Outcomes,
    scales: list[Scale],
    places: list[np.ndarray],
    mean: np.ndarray,
    objective: int,
) -> None:
    bright_is_good = "viridis_r" if outcomes.directions[objective] == "minimize" else "viridis"
    edges = [_cell_edges(grid, scale.log) for grid, scale in zip(places, scales, strict=True)]
    mesh = ax.pcolormesh(edges[0], edges[1], mean.T, cmap=bright_is_good, rasterized=True)
    bar = ax.figure.colorbar(mesh, ax=ax)
    common.name_axes(bar.ax, y=f"mean of {outcomes.label(objective)}")

    told = np.array([outcomes.positions(scale) for scale in scales])
    pending = np.array([outcomes.positions(each, outcomes.optimizer.pending) for each in scales])
    outlined: common.Style = {"edgecolors": "black", "linewidths": 0.6}
    for points, style in [
        (told[:, outcomes.usable], outlined | {"color": "white", "s": 18, "label": "evaluated"}),
        *((told[:, mask], style) for mask, style in outcomes.set_aside()),
        (told[:, outcomes.failed], common.FAILED),
        (told[:, outcomes.stopped], common.STOPPED),
        (told[:, outcomes.best_rows(objective)], common.BEST),
        (pending, outlined | {"color": "C1", "marker": "D", "s": 30, "label": "pending"}),
    ]:
        if points.size:
            ax.scatter(*points, **style)
    for which, scale, ends in zip("xy", scales, edges, strict=True):
        scale.lay_out(ax, which)
        if scale.is_numeric and scale.is_discrete:  # The outer cells are shown whole.
            low, high = getattr(ax, f"get_{which}lim")() if len(ends) > 2 else ends
            ax.set(**{f"{which}lim": (min(low, ends[0]), max(high, ends[-1]))})


def _cell_edges(grid: np.ndarray, log: bool) -> np.ndarray:
    centres = np.log(grid) if log else grid
    halves = np.diff(centres) / 2 if len(grid) > 1 else np.array([0.5])
    edges = np.r_[centres[0] - halves[0], centres + np.append(halves, halves[-1])[: len(grid)]]
    return np.asarray(np.exp(edges) if log else edges)
