"""Tells a campaign what a table says."""

import os
from collections.abc import Callable, Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from tsrsr.campaign import Campaign
from tsrsr.sheets import limits
from tsrsr.sheets.choices import words_of
from tsrsr.sheets.outputs import Limit, Outputs, is_cost
from tsrsr.sheets.runs import Runs, read_runs
from tsrsr.sheets.sources import SheetOptions, grid_of_frame, grids_of_file
from tsrsr.sheets.words import read_words
from tsrsr.space import Space
from tsrsr.support import checks


def fill(
    make_campaign: Callable[[int], Campaign],
    table: Any,
    objective: Any,
    *,
    constraints: Any = None,
    noise_std: Any = None,
    words: Any = None,
    cost: Any = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    allow_outside: bool = False,
) -> Campaign:
    """A new campaign that knows the results and the pending rows of a DataFrame or a file."""
    if not isinstance(table, str | os.PathLike) and not hasattr(table, "notna"):
        raise TypeError(
            "table must be a pandas DataFrame or the path of a CSV, TSV or .xlsx file, "
            f"got a {type(table).__name__}."
        )
    outputs = _outputs(objective, constraints, noise_std, words)
    options = SheetOptions(sheet, encoding, decimal, checks.flag("allow_outside", allow_outside))
    campaign = make_campaign(len(outputs.objectives))
    space = campaign.space
    if len(campaign.directions) != len(outputs.objectives):
        raise ValueError(
            f"direction has {len(campaign.directions)} entries, but objective is {objective!r}. "
            "Give one direction for each objective."
        )
    if len(campaign.history.told) or len(campaign.history.pending):
        raise ValueError(
            "journal holds a run already, and the table's rows would count twice. Give a new "
            "path, or resume it with TSRSROptimizer.load(path)."
        )
    if not isinstance(cost, str | None):
        raise TypeError(f"cost must be a column's name, got {cost!r}.")
    outputs = outputs.with_cost(cost, space.dimensions)
    outputs.check_apart_from(space.names)
    if isinstance(table, str | os.PathLike):
        data = limits.read_bytes(Path(table).expanduser())
        runs = read_file(os.fspath(table), data, space, outputs, options)
    else:
        runs = read_runs([grid_of_frame(table)], space, outputs, options)
    tell(campaign, [runs], outputs, allow_outside)
    return campaign


def read_file(
    name: str,
    data: bytes,
    space: Space,
    outputs: Outputs,
    options: SheetOptions,
    *,
    is_pool: bool = False,
) -> Runs:
    grids = grids_of_file(name, data, [*space.names, *outputs.columns], words_of(space), options)
    return read_runs(grids, space, outputs, options, is_pool=is_pool)


def tell(campaign: Campaign, sheets: Sequence[Runs], outputs: Outputs, allow_outside: bool) -> None:
    """History and pending points keep the order of the rows."""
    # Results come first, or one of them would settle a replicate that is still pending.
    for runs in sheets:
        if not runs.pending.all():
            _tell_results(campaign, runs, outputs, allow_outside)
    if pending := [x for runs in sheets for x in compress(runs.points, runs.pending)]:
        campaign.add_pending(pending, allow_outside)


def _tell_results(campaign: Campaign, runs: Runs, outputs: Outputs, allow_outside: bool) -> None:
    done = ~runs.pending

    def column(source: str | float | None) -> Any:
        if isinstance(source, str):
            return runs.values[source][done]
        return np.full(done.sum(), source, dtype=float)

    excesses = [
        (column(limit.column) - limit.bound) * (-1 if limit.at_least else 1)
        for limit in outputs.limits
    ]
    y = np.column_stack([column(name) for name in outputs.objectives])
    # Beside another objective's number, a gap would only be a measurement that is yet to come.
    gaps = np.isnan(y) & (runs.failed[done] & ~np.isnan(y).all(axis=1))[:, None]
    y = np.where(gaps, -np.inf * campaign.signs, y)
    noise = np.column_stack([runs.errors[name][done] for name in outputs.objectives])
    if outputs.noise:
        noise = np.where(np.isnan(noise), np.column_stack(list(map(column, outputs.noise))), noise)
    points, cost = list(compress(runs.points, done)), column(outputs.cost)
    if outputs.costly_parameter:
        values = [point.get(outputs.costly_parameter) for point in points]
        cost = [v if is_cost(v) else None for v in values]  # An old run may lie outside the space.
    campaign.tell(
        points,
        y,
        None if np.isnan(noise).all() else noise,
        np.column_stack(excesses) if excesses else None,
        allow_outside,
        cost,
    )


def _outputs(objective: Any, constraints: Any, noise_std: Any, words: Any) -> Outputs:
    is_mapping = isinstance(objective, Mapping)
    objectives = _listed("objective", list(objective) if is_mapping else objective, str)
    sources = {n: _listed("objective", objective[n], str) for n in objectives if is_mapping}
    if not objectives or not all(sources.values()):
        raise ValueError(f"objective must name at least one column, got {objective!r}.")
    noise = _listed("noise_std", noise_std, str | float | int | None)
    if len(noise) == 1:
        noise *= len(objectives)
    if noise and len(noise) != len(objectives):
        raise ValueError(f"noise_std is {noise_std!r}. Name one column for each objective.")
    limited = tuple(map(Limit, _listed("constraints", constraints, str)))
    known = read_words({} if words is None else words)
    return Outputs(objectives, limited, noise, sources=sources, words=known)


def _listed(argument: str, given: Any, kind: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    items = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(item, kind) for item in items):
        raise TypeError(f"{argument} must be a column's name or a list of names, got {given!r}.")
    return items
