"""Turns what an optimiser does into journal records."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, timezone
from typing import Any

import numpy as np

from tsrsr.history.history import NEVER_ASKED, History
from tsrsr.journal import header
from tsrsr.journal.lines import Record
from tsrsr.journal.values import numbers_to_json, state_to_json, to_json
from tsrsr.reading.options import Options, signs_of
from tsrsr.space import Space
from tsrsr.support.arrays import Array


def asked(space: Space, history: History, count: int, search: Any) -> Record:
    return _event(
        "ask", points=_newest_pending(space, history, count), search=state_to_json(search)
    )


def added(space: Space, history: History, count: int) -> Record:
    return _event("add_pending", points=_newest_pending(space, history, count))


def told(space: Space, signs: Array, history: History, rows: range) -> Record:
    record = _event("tell", results=_results(space, signs, history, rows))
    return record if rows.stop == len(history.told) else record | {"at": rows.start}


def cancelled(ids: Array) -> Record:
    return _event("cancel", ids=ids.tolist())


def reseeded(search: Any) -> Record:
    return _event("reseed", search=state_to_json(search))


def options_changed(options: Options, search: Any) -> Record:
    return _event("options", options=header.options_to_json(options), search=state_to_json(search))


def snapshot(
    space: Space, directions: list[str], options: Options, search: Any, history: History
) -> list[Record]:
    """A whole journal for this state. When things happened is not known, so it has no times."""
    first = {
        "direction": directions[0] if len(directions) == 1 else directions,
        "space": header.space_to_json(space),
        "options": header.options_to_json(options),
        "search": state_to_json(search),
    }
    results = _results(space, signs_of(directions), history, range(len(history.told)))
    records = [first, *({"event": "tell", "results": [result]} for result in results)]
    if len(history.pending):
        points = _newest_pending(space, history, len(history.pending))
        records.append({"event": "add_pending", "points": points})
    return records


def _event(name: str, **content: Any) -> Record:
    now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
    return {"event": name, "time": now} | content


def _points(space: Space, codes: Array) -> list[Any]:
    if not space.named:
        return list(codes.tolist())
    return [{name: to_json(value) for name, value in x.items()} for x in space.points(codes)]


def _newest_pending(space: Space, history: History, count: int) -> list[Record]:
    start = len(history.pending) - count
    ids, points = history.pending_ids[start:].tolist(), _points(space, history.pending[start:])
    return [{"id": number, "x": x} for number, x in zip(ids, points, strict=True)]


def _results(space: Space, signs: Array, history: History, rows: Iterable[int]) -> list[Record]:
    def per_objective(values: Array) -> Any:
        stored = numbers_to_json(values)
        return stored[0] if len(stored) == 1 else stored

    rows, results, entries = list(rows), history.results, []
    for i, x in zip(rows, _points(space, history.told[rows]), strict=True):
        entry: Record = (
            {} if history.told_ids[i] == NEVER_ASKED else {"id": int(history.told_ids[i])}
        )
        entry |= {"x": x, "y": per_objective(results.y[i] * signs)}
        if not np.isnan(results.noise_std[i]).all():
            entry["noise_std"] = per_objective(results.noise_std[i])
        if results.constraints.shape[1]:
            entry["constraints"] = numbers_to_json(results.constraints[i])
        if history.errors[i] is not None:
            entry["error"] = history.errors[i]
        entries.append(entry)
    return entries
