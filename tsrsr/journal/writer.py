"""Turns what an optimiser does into journal records."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timezone
from typing import Any

import numpy as np

from tsrsr.history.history import NEVER_ASKED, History, Points, Source
from tsrsr.history.targets import Direction
from tsrsr.journal import header
from tsrsr.journal.lines import Record
from tsrsr.journal.values import numbers_to_json, state_to_json, to_json
from tsrsr.reading.options import Options, signs_of
from tsrsr.space import Space
from tsrsr.support.arrays import Array


def asked(space: Space, history: History, count: int, search: Any) -> Record:
    return added(space, history, count) | {"event": "ask", "search": state_to_json(search)}


def added(space: Space, history: History, count: int) -> Record:
    newest = history.waiting.subset(slice(len(history.waiting) - count, None))
    return _event("add_pending", points=_entries(space, newest))


def told(space: Space, signs: Array, history: History, rows: range) -> Record:
    record = _event("tell", results=_results(space, signs, history, rows))
    record |= {"labels": history.labels} if history.labels else {}
    return record if rows.stop == len(history.told) else record | {"at": rows.start}


def reported(number: int, steps: Sequence[float], values: Sequence[float]) -> Record:
    return {"event": "report", "id": number, "steps": steps, "values": to_json(list(values))}


def cancelled(ids: Array) -> Record:
    return _event("cancel", ids=ids.tolist())


def amended(space: Space, signs: Array, history: History, row: int, search: Any) -> Record:
    (result,) = _results(space, signs, history, [row])
    return _event("amend", at=row, result=result, search=state_to_json(search))


def withdrawn(row: int, search: Any) -> Record:
    return _event("withdraw", at=row, search=state_to_json(search))


def space_changed(
    space: Space, defaults: Mapping[str, Any], history: History, options: Options, search: Any
) -> Record:
    return options_changed(options, search) | {
        "event": "change_space",
        "space": header.space_to_json(space),
        "defaults": header.point_to_json(defaults),
        "outside": np.flatnonzero(history.ended.outside).tolist(),
        "outside_ids": history.waiting.ids[history.waiting.outside].tolist(),
    }


def learned(source: Source, search: Any) -> Record:
    return _event("learn_from", **_source(source), search=state_to_json(search))


def reseeded(search: Any) -> Record:
    return _event("reseed", search=state_to_json(search))


def options_changed(options: Options, search: Any) -> Record:
    return _event("options", options=header.options_to_json(options), search=state_to_json(search))


def snapshot(
    space: Space, directions: list[Direction], options: Options, search: Any, history: History
) -> list[Record]:
    """A whole journal for this state. When things happened is not known, so it has no times."""
    first = {
        "direction": header.directions_to_json(directions),
        "space": header.space_to_json(space),
        "options": header.options_to_json(options),
        "search": state_to_json(search),
    }
    more = {
        "defaults": header.point_to_json(history.defaults),
        "dropped": history.dropped,
        "labels": history.labels,
    }
    records = [first | {key: value for key, value in more.items() if value}]
    records += [{"event": "learn_from"} | _source(source) for source in history.sources]
    results = _results(space, signs_of(directions), history, range(len(history.told)))
    records += [{"event": "tell", "results": [result]} for result in results]
    if len(history.pending):
        records.append({"event": "add_pending", "points": _entries(space, history.waiting)})
    for number in history.ended.extended(history.waiting).ids.tolist():
        if curve := history.curves.get(number):
            records.append(reported(number, *curve.reports))
    return records


def _event(name: str, **content: Any) -> Record:
    now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
    return {"event": name, "time": now} | content


def _source(source: Source) -> Record:
    return {"points": list(map(header.point_to_json, source.points)), "scores": source.y}


def _entries(space: Space, points: Points) -> list[Record]:
    xs = (
        map(header.point_to_json, space.mappings(points.codes))
        if space.named
        else points.codes.tolist()
    )
    entries = []
    for x, number, outside, extras in zip(
        xs, points.ids.tolist(), points.outside, points.extras, strict=True
    ):
        entry: Record = {"x": x} if number == NEVER_ASKED else {"id": number, "x": x}
        if outside:
            entry["outside"] = True
        if extras:
            entry["extras"] = header.point_to_json(extras)
        entries.append(entry)
    return entries


def _results(space: Space, signs: Array, history: History, rows: Iterable[int]) -> list[Record]:
    def per_objective(values: Array) -> Any:
        stored = numbers_to_json(values)
        return stored[0] if len(stored) == 1 else stored

    rows, results = list(rows), history.results
    entries = _entries(space, history.ended.subset(rows))
    for i, entry in zip(rows, entries, strict=True):
        entry["y"] = per_objective(results.y[i] * signs)
        if not np.isnan(results.noise_std[i]).all():
            entry["noise_std"] = per_objective(results.noise_std[i])
        if results.constraints.shape[1]:
            entry["constraints"] = numbers_to_json(results.constraints[i])
        if not np.isnan(history.costs[i]):
            entry["cost"] = float(history.costs[i])
        if history.errors[i] is not None:
            entry["error"] = history.errors[i]
        entry |= {mark: True for mark in ("stopped", "withdrawn") if getattr(history, mark)[i]}
    return entries
