"""Replays a journal's records into the state that they describe."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tsrsr.history.changes import carried_history
from tsrsr.history.curves import Curve
from tsrsr.history.history import NEVER_ASKED, History, Points, Source
from tsrsr.history.observations import Results
from tsrsr.journal import header
from tsrsr.journal.lines import Record, damaged
from tsrsr.journal.values import from_json
from tsrsr.reading.measurements import read_costs, read_noise, read_number, read_table
from tsrsr.reading.options import signs_of
from tsrsr.reading.points import as_mappings, check_bounds
from tsrsr.support import checks
from tsrsr.support.arrays import Array

_ROUNDING = 0.06  # of a range: `tell` accepts a suggestion rounded to just outside the bounds
_WITH_SEARCH = ("ask", "reseed", "options", "amend", "withdraw", "change_space")


class _Point(NamedTuple):
    codes: Array
    id: int
    outside: bool
    extras: dict[str, Any] | None


class _Told(NamedTuple):
    line: int
    point: _Point
    y: Array
    noise_std: Array
    constraints: Array
    cost: float
    error: str | None
    stopped: bool
    withdrawn: bool


@contextmanager
def reading(path: Path, line: int) -> Iterator[None]:
    try:
        yield
    except KeyError as error:
        raise damaged(path, line, f"{error} is missing or unknown") from None
    except (ValueError, TypeError, AttributeError, OverflowError, IndexError) as error:
        raise damaged(path, line, str(error)) from None


class Replay:
    """Nothing is fitted or suggested. Rows are kept in lists, and become arrays at the end."""

    def __init__(self, path: Path, records: list[tuple[int, Record]]) -> None:
        self._path = path
        self._told: list[_Told] = []
        self._pending: dict[int, _Point] = {}
        self._used_ids: set[int] = set()
        line, first = records[0]
        with reading(path, line):
            self.space = header.space_from_json(first["space"])
            self.directions = header.directions_from_json(first["direction"])
            self._set_options(first)
            self.search = line, first["search"]
            # All of the history but its rows.
            self._rest = replace(
                History.empty(len(self.space.names), self.directions),
                defaults=header.point_from_json(first.get("defaults", {})),
                dropped=tuple(first.get("dropped", ())),
                labels=dict(first.get("labels", {})),
            )
        for line, record in records[1:]:
            with reading(path, line):
                self._apply(line, record)

    def _apply(self, line: int, record: Record) -> None:
        match record["event"]:
            case "report":
                self._report(record["id"], record["steps"], from_json(record["values"]))
            case "ask" | "add_pending":
                for entry in record["points"]:
                    self._pending[entry["id"]] = self._point(entry, self._new_id(entry["id"]))
            case "tell":
                at = checks.whole_number("at", record.get("at", len(self._told)), 0)
                results = record["results"]
                self._told[at:at] = [self._result(line, e, self._settle(e)) for e in results]
                self._rest.labels.update(record.get("labels", {}))
            case "cancel":
                for number in record["ids"]:
                    if self._pending.pop(number, None) is None:
                        raise ValueError(f"it cancels id {number!r}, which is not pending")
                    self._rest.curves.pop(number, None)
            case "amend":
                at = checks.whole_number("at", record["at"], 0)
                self._told[at] = self._result(line, record["result"], self._told[at].point.id)
            case "withdraw":
                at = checks.whole_number("at", record["at"], 0)
                self._told[at] = self._told[at]._replace(withdrawn=True)
            case "change_space":
                self._change_space(record)
            case "learn_from":
                pairs = list(zip(record["points"], record["scores"], strict=True))
                scores = [checks.finite_number("a score", score) for _, score in pairs]
                source = Source([header.point_from_json(point) for point, _ in pairs], scores)
                self._rest = replace(self._rest, sources=(*self._rest.sources, source))
            case "options":
                self._set_options(record)
            case "reseed":
                pass
            case other:
                raise ValueError(f"{other!r} is not a known event")
        if record["event"] in _WITH_SEARCH or "search" in record:
            self.search = line, record["search"]

    def _set_options(self, record: Record) -> None:
        self.options = header.options_from_json(record["options"]).completed()
        if self.options.model is not None:
            self.space.unit_lengthscale(self.options.model.lengthscale)

    def _report(self, number: int, steps: list[Any], values: list[Any]) -> None:
        if number not in self._used_ids:
            raise ValueError(f"it reports on id {number!r}, which was never asked")
        for step in steps:
            checks.finite_number("step", step)
        values = [read_number("value", value) for value in values]
        self._rest.curves.setdefault(number, Curve()).extend(steps, values)

    def _change_space(self, record: Record) -> None:
        new, outside = header.space_from_json(record["space"]), set(record["outside"])
        self._rest = moved = carried_history(
            self.history(), self.space, new, header.point_from_json(record["defaults"])
        )
        self.space = new
        self._set_options(record)
        for i, row in enumerate(self._told):
            point = _Point(moved.told[i], row.point.id, i in outside, moved.ended.extras[i])
            self._told[i] = row._replace(point=point)
        for i, number in enumerate(self._pending):
            is_outside = number in record["outside_ids"]
            self._pending[number] = _Point(
                moved.pending[i], number, is_outside, moved.waiting.extras[i]
            )

    def _new_id(self, number: Any) -> int:
        if checks.whole_number("id", number, 0) in self._used_ids or number >= 2**53:
            raise ValueError(f"id {number} is used twice or is out of range")
        self._used_ids.add(number)
        return int(number)

    def _settle(self, entry: Record) -> int:
        if "id" not in entry:
            return NEVER_ASKED
        # `save` keeps the ids, but not the asks.
        return entry["id"] if self._pending.pop(entry["id"], None) else self._new_id(entry["id"])

    def _point(self, entry: Record, number: int) -> _Point:
        space, outside = self.space, checks.flag("outside", entry.get("outside", False))
        x = header.point_from_json(entry["x"]) if space.named else entry["x"]
        codes = space.encode(as_mappings(space, [x])[0], fractions=outside)
        if not outside and not (abs(space.to_unit(codes) - 0.5) <= 0.5 + _ROUNDING).all():
            check_bounds(space, codes)
        return _Point(
            codes[0], number, outside, header.point_from_json(entry.get("extras", {})) or None
        )

    def _result(self, line: int, entry: Record, number: int) -> _Told:
        if not isinstance(entry.get("error"), str | None):
            raise TypeError(f"error is {entry['error']!r}, not a string")
        width = len(self.directions)
        measured = from_json(entry.get("constraints", []))
        return _Told(
            line,
            self._point(entry, number),
            read_table("y", [from_json(entry["y"])], 1, width)[0],
            read_noise([entry.get("noise_std")], 1, width)[0],
            read_table("constraints", [measured], 1, len(measured))[0],
            read_costs([entry.get("cost")], 1)[0, 0],
            entry.get("error"),
            *(checks.flag(mark, entry.get(mark, False)) for mark in ("stopped", "withdrawn")),
        )

    def _points(self, points: Sequence[_Point]) -> Points:
        return Points(
            np.reshape([point.codes for point in points], (-1, len(self.space.names))),
            np.array([point.id for point in points], dtype=int),
            np.array([point.outside for point in points], dtype=bool),
            np.fromiter((point.extras for point in points), dtype=object),
        )

    def history(self) -> History:
        told, k = self._told, len(self.directions)
        width = next((len(row.constraints) for row in told if len(row.constraints)), 0)
        constraints = np.full((len(told), width), np.nan)
        for i, row in enumerate(told):
            if len(row.constraints) == width:
                constraints[i] = row.constraints
            elif len(row.constraints) or np.isfinite(row.y).all():
                reason = f"it has {len(row.constraints)} constraints where others have {width}"
                raise damaged(self._path, row.line, reason)
        ended = self._points([row.point for row in told])
        results = Results(
            self.space.to_unit(ended.codes),
            np.reshape([row.y for row in told], (-1, k)) * signs_of(self.directions),
            np.reshape([row.noise_std for row in told], (-1, k)),
            constraints,
        )
        return replace(
            self._rest,
            ended=ended,
            results=results,
            costs=np.array([row.cost for row in told], dtype=float),
            errors=tuple(row.error for row in told),
            stopped=np.array([row.stopped for row in told], dtype=bool),
            withdrawn=np.array([row.withdrawn for row in told], dtype=bool),
            waiting=self._points(list(self._pending.values())),
            next_id=max(self._used_ids, default=-1) + 1,
        )
