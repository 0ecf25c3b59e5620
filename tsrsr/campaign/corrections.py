"""Changes to what a campaign believed: its results, its space, and what it starts from."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tsrsr.campaign.state import State
from tsrsr.history import changes
from tsrsr.history.history import History, Points, Source
from tsrsr.history.observations import Results
from tsrsr.journal import reader, writer
from tsrsr.journal.file import JournalFile
from tsrsr.journal.lines import Record
from tsrsr.reading.options import read_feasible
from tsrsr.reading.points import check_bounds
from tsrsr.reading.told import read_told
from tsrsr.search.related import source_data
from tsrsr.search.search import Search
from tsrsr.space import Space, make_space
from tsrsr.space.encoders import ChoiceEncoder
from tsrsr.space.errors import SpaceArgumentError
from tsrsr.support import checks

MAX_SOURCES = 50


def with_room(state: State, space: Space) -> tuple[list[Record], dict[str, Any]]:
    """The records and the new parts for a space that only has room for more values from outside."""
    if space is state.space:
        return [], {}
    history = changes.carried_history(state.history, state.space, space, {})
    search, records = _unfitted(state, space), []
    if state.journal:
        records.append(writer.space_changed(space, {}, history, state.options, search.state()))
    return records, {"space": space, "search": search, "history": history}


def _unfitted(state: State, space: Space, options: Any = None) -> Search:
    """The search with its random state, and with nothing fitted to what has changed."""
    search = (options or state.options).make_search(space, state.signs, state.config)
    search.restore(state.search.state() | {"fits": {}})
    return search


def _row(history: History, i: Any) -> int:
    count = len(history.told)
    if not -count <= checks.whole_number("i", i, -(2**63)) < count:
        raise IndexError(f"i is {i!r}, but history has {count} entries. Give a position in it.")
    return int(i) % count


def amend(state: State, i: int, given: dict[str, Any], *, allow_outside: bool) -> None:
    """``given`` holds those of x, y, noise_std, constraints and cost that were named."""
    if not given:
        raise TypeError("amend needs what to correct. Give x, y, noise_std, constraints or cost.")
    row = _row(state.history, i)
    (old,) = state.history.observations(np.array([row]), state.space, state.signs)
    values = {
        name: given.get(name, getattr(old, name))
        for name in ("y", "noise_std", "constraints", "cost")
    }
    x = given.get("x", old.x)
    if isinstance(x, Mapping):
        x = state.history.ended.subset([row]).mappings(state.space)[0] | dict(x)
    told = read_told(
        state.space, state.history, x, values, allow_outside=allow_outside or old.outside
    )
    if len(told.codes) != 1:
        raise ValueError(f"x must be one point, got {given['x']!r}.")
    widening, parts = with_room(state, told.space)
    history = parts.get("history", state.history)
    point = history.ended.subset([row])
    if "x" in given:
        unmoved = np.array_equal(point.codes, told.codes, equal_nan=True)
        if not (allow_outside or unmoved):
            moved = np.where(point.codes == told.codes, np.nan, told.codes)
            check_bounds(told.space, moved, can_allow=True)
        outside = point.outside if unmoved else told.space.violation(told.codes) > 0
        placed = told.space.mappings(told.codes)[0]
        kept = [name for name in point.extras[0] or () if name not in placed]
        extras = {name: told.points[0].get(name, point.extras[0][name]) for name in kept}
        point = Points(told.codes, point.ids, outside, np.array([extras or None]))
    result = Results(
        told.space.to_unit(point.codes), told.y * state.signs, told.noise_std, told.constraints
    )
    history, search = history.amended(row, point, result, told.cost), _unfitted(state, told.space)

    def records() -> list[Record]:
        last = writer.amended(told.space, state.signs, history, row, search.state())
        return [*widening, last]

    state.revise(records, **parts | {"history": history, "search": search})


def withdraw(state: State, i: int) -> None:
    row, search = _row(state.history, i), _unfitted(state, state.space)
    history = state.history.withdrawing(row)
    state.revise(lambda: [writer.withdrawn(row, search.state())], history=history, search=search)


def change_space(state: State, space: Any, defaults: Any, given: dict[str, Any]) -> None:
    """``given`` holds those of conditions and feasible that were named."""
    old, history = state.space, state.history
    restrictions, functions = old.restrictions.spec, state.feasible
    if "feasible" in given:
        restrictions, functions = read_feasible(given["feasible"])
    names = space if isinstance(space, Mapping) else ()
    kept = {child: parents for child, parents in old.conditions.spec.items() if child in names}
    try:
        new = make_space(space, given.get("conditions", kept), restrictions)
    except SpaceArgumentError as error:
        if error.argument in given:
            raise
        raise ValueError(
            f"{error} It is the earlier space's: pass {error.argument}= anew."
        ) from None
    if not old.has_names and len(new.names) < len(old.names):
        raise ValueError(
            f"space has {len(new.names)} parameters where it had {len(old.names)}, and without "
            "names it is unclear which have gone. Hold one with equal bounds instead."
        )
    defaults = _read_defaults(defaults, old, new)
    everything = history.ended.extended(history.waiting).mappings(old)
    new = changes.accommodating(new, [defaults | point for point in everything], old)
    moved = changes.carried_history(history, old, new, defaults)
    moved = replace(
        moved,
        ended=changes.judged(history.ended, moved.ended, old, new, functions),
        waiting=changes.judged(history.waiting, moved.waiting, old, new, functions),
    )
    options = state.options.for_space(old, new, feasible=bool(functions))
    search = _unfitted(state, new, options)
    state.revise(
        lambda: [writer.space_changed(new, defaults, moved, options, search.state())],
        space=new,
        feasible=functions,
        options=options,
        search=search,
        history=moved,
    )


def _read_defaults(defaults: Any, old: Space, new: Space) -> dict[str, Any]:
    if not isinstance(defaults, Mapping | None):
        raise TypeError(f"defaults must be a dict of parameter names to values, got {defaults!r}.")
    plain = {}
    for name, value in (defaults or {}).items():
        if name not in new.dimensions:
            hint = " To hold a parameter, keep it with equal bounds." * (name in old.dimensions)
            raise ValueError(f"defaults names {name!r}, which is not one of {new.names}.{hint}")
        encoder = new.encoders[new.names.index(name)]
        is_number = not isinstance(encoder, ChoiceEncoder)
        plain[name] = checks.finite_number(f"defaults[{name!r}]", value) if is_number else value
    return plain


def learn_from(state: State, other: Any) -> None:
    if isinstance(other, str | os.PathLike):
        other = reader.load(JournalFile(other))
    if other is state:
        raise ValueError("other is this optimiser itself. Give a related one.")
    if len(state.directions) > 1 or len(other.directions) > 1:
        raise ValueError(
            f"learn_from needs one objective on both sides, but the directions are "
            f"{state.directions} here and {other.directions} in other. Tell one of its objectives "
            "to a new optimiser, and learn from that."
        )
    if state.history.targets or other.history.targets:
        raise ValueError(
            "learn_from needs an objective to minimise or maximise on both sides, but the "
            f"directions are {state.directions} here and {other.directions} in other. If both "
            "measure the same, tell its results to this optimiser."
        )
    history, names = other.history, state.space.names
    rows = np.flatnonzero(history.results.succeeded & ~history.withdrawn)
    points = [
        {name: value for name, value in point.items() if name in names}
        for point in history.ended.subset(rows).mappings(other.space)
    ]
    source = Source(points, history.results.y[rows, 0].tolist())
    if len(set(source.y)) < 2:
        raise ValueError(
            f"other has {len(rows)} successful results, and no two differ. Give one with more."
        )
    if source_data(state.space, source, state.config) is None:
        raise ValueError(
            f"other varies none of the parameters {names} over values that fit them; its own are "
            f"{other.space.names}. Parameters are matched by name."
        )
    add_source(state, source)


def add_source(state: State, source: Source) -> None:
    if source in state.history.sources:  # as when a script that resumes a journal is run again
        return
    if len(state.history.sources) >= MAX_SOURCES:
        raise ValueError(f"The limit is {MAX_SOURCES} related studies. Keep the closest ones.")
    ours, search = state.history, _unfitted(state, state.space)
    ours = replace(ours, sources=(*ours.sources, source))
    state.revise(lambda: [writer.learned(source, search.state())], history=ours, search=search)
