"""Replays a journal's records into the state that they describe."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tsrsr.history.history import NEVER_ASKED, History
from tsrsr.history.observations import Results
from tsrsr.journal import header
from tsrsr.journal.errors import JournalError
from tsrsr.journal.file import JournalFile
from tsrsr.journal.lines import Record, damaged
from tsrsr.journal.values import from_json, state_from_json
from tsrsr.reading import inputs
from tsrsr.reading.options import Options, read_directions, signs_of
from tsrsr.search.search import Search
from tsrsr.space import Space, make_space
from tsrsr.support import checks
from tsrsr.support.arrays import Array
from tsrsr.support.warn import warn

_ROUNDING = 0.06  # of a range: `tell` accepts a suggestion rounded to just outside the bounds


class _Told(NamedTuple):
    line: int
    id: int
    codes: Array
    y: Array
    noise_std: Array
    constraints: Array
    error: str | None


def open_or_create(file: JournalFile, first_records: list[Record]) -> SavedRun:
    """The journal's run, which `first_records` start if the file is missing or empty."""
    saved = _read(file) if file.path.exists() else None
    if saved is None:
        file.write(first_records)
        return load(file)
    file.check_writable()  # now, not after an evaluation has been paid for
    return saved


def load(file: JournalFile) -> SavedRun:
    saved = _read(file)
    if saved is None:
        raise JournalError(
            f"{file.path} holds no run. Start one with TSRSROptimizer(space, journal=path)."
        )
    return saved


def _read(file: JournalFile) -> SavedRun | None:
    contents = file.read()
    saved = SavedRun(file.path, contents.records) if contents.records else None
    if contents.torn:
        warn(
            f"{file.path} ends in an incomplete line, as a crash in the middle of a write leaves. "
            f"It is dropped: {contents.torn}",
        )
    return saved


class SavedRun:
    """What a journal says, checked. Nothing is fitted or suggested to get there."""

    def __init__(self, path: Path, records: list[tuple[int, Record]]) -> None:
        self._path = path
        self._told: list[_Told] = []
        self._pending: dict[int, Array] = {}
        self._used_ids: set[int] = set()
        line, first = records[0]
        with self._reading(line):
            self.space, self.conditions = header.space_arguments(first["space"])
            self._space = make_space(self.space, self.conditions)
            self.directions = read_directions(first["direction"])
            self._set_options(first)
            self._search = line, first["search"]
        for line, record in records[1:]:
            with self._reading(line):
                self._apply(line, record)
        self.history = self._build_history()

    def resumed(
        self, space: Space, directions: list[str], chosen: Options
    ) -> tuple[Options, Search]:
        """The options and the search with which the run goes on."""
        self._check_same_problem(space, directions, chosen)
        if chosen.seed not in (None, self.options.seed):
            warn(
                f"seed={chosen.seed} is not used: the run in {self._path} goes on from its own "
                "random state. Call reseed to change that, or give a new run a new path.",
            )
        options = self.options.overridden_by(chosen)
        search = options.make_search(space, signs_of(directions))
        line, stored = self._search
        with self._reading(line):
            state = state_from_json(stored)
            if options.model != self.options.model:
                state |= {"fits_version": None}  # They are another model's, so fit afresh.
            search.restore(state)
        return options, search

    def _check_same_problem(self, space: Space, directions: list[str], options: Options) -> None:
        difference = header.difference(self._space, space)
        if difference is None and directions != self.directions:
            old, new = (" and ".join(each) for each in (self.directions, directions))
            difference = f"its direction is {old}, not {new}"
        if difference is not None:
            raise JournalError(
                f"{self._path} is the journal of a different space or direction: {difference}. "
                "Resume it with TSRSROptimizer.load(path), or give this run a new path."
            )
        if self.options.feasible and not options.feasible:
            raise JournalError(
                f"{self._path} is the journal of a run with a feasible function, which a journal "
                "can't store. Pass it again, as in TSRSROptimizer.load(path, feasible=...)."
            )

    @contextmanager
    def _reading(self, line: int) -> Iterator[None]:
        try:
            yield
        except KeyError as error:
            raise damaged(self._path, line, f"{error} is missing or unknown") from None
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise damaged(self._path, line, str(error)) from None

    def _apply(self, line: int, record: Record) -> None:
        match record["event"]:
            case "ask" | "add_pending":
                for entry in record["points"]:
                    self._pending[self._new_id(entry["id"])] = self._codes(entry["x"])
            case "tell":
                at = checks.whole_number("at", record.get("at", len(self._told)), 0)
                self._told[at:at] = [self._result(line, entry) for entry in record["results"]]
            case "cancel":
                for number in record["ids"]:
                    if self._pending.pop(number, None) is None:
                        raise ValueError(f"it cancels id {number!r}, which is not pending")
            case "options":
                self._set_options(record)
            case "reseed":
                pass
            case other:
                raise ValueError(f"{other!r} is not a known event")
        if record["event"] in ("ask", "reseed", "options"):
            self._search = line, record["search"]

    def _set_options(self, record: Record) -> None:
        self.options = header.options_from_json(record["options"]).completed(self._space)
        if self.options.model is not None:
            self._space.unit_lengthscale(self.options.model.lengthscale)

    def _new_id(self, number: Any) -> int:
        if checks.whole_number("id", number, 0) in self._used_ids or number >= 2**53:
            raise ValueError(f"id {number} is used twice or is out of range")
        self._used_ids.add(number)
        return int(number)

    def _codes(self, x: Any) -> Array:
        point = {name: from_json(value) for name, value in x.items()} if self._space.named else x
        codes = inputs.read_points(self._space, [point])
        try:
            inputs.check_bounds(self._space, codes)
        except ValueError:
            with np.errstate(all="ignore"):
                if not (abs(self._space.to_unit(codes) - 0.5) <= 0.5 + _ROUNDING).all():
                    raise
        return np.asarray(codes[0])

    def _result(self, line: int, entry: Record) -> _Told:
        number = entry.get("id", NEVER_ASKED)
        if "id" in entry and self._pending.pop(number, None) is None:
            number = self._new_id(number)  # `save` keeps the ids, but not the asks
        if not isinstance(entry.get("error"), str | None):
            raise TypeError(f"error is {entry['error']!r}, not a string")
        width = len(self.directions)
        measured = from_json(entry.get("constraints", []))
        return _Told(
            line,
            number,
            self._codes(entry["x"]),
            inputs.read_table("y", [from_json(entry["y"])], 1, width)[0],
            inputs.read_noise([entry.get("noise_std")], 1, width)[0],
            inputs.read_table("constraints", [measured], 1, len(measured))[0],
            entry.get("error"),
        )

    def _build_history(self) -> History:
        told, d, k = self._told, len(self._space.names), len(self.directions)
        width = next((len(row.constraints) for row in told if len(row.constraints)), 0)
        constraints = np.full((len(told), width), np.nan)
        for i, row in enumerate(told):
            if len(row.constraints) == width:
                constraints[i] = row.constraints
            elif len(row.constraints) or np.isfinite(row.y).all():
                reason = f"it has {len(row.constraints)} constraints where others have {width}"
                raise damaged(self._path, row.line, reason)
        codes = np.reshape([row.codes for row in told], (-1, d))
        results = Results(
            self._space.to_unit(codes),
            np.reshape([row.y for row in told], (-1, k)) * signs_of(self.directions),
            np.reshape([row.noise_std for row in told], (-1, k)),
            constraints,
        )
        return History(
            told=codes,
            told_ids=np.array([row.id for row in told], dtype=int),
            results=results,
            errors=tuple(row.error for row in told),
            pending=np.reshape(list(self._pending.values()), (-1, d)),
            pending_ids=np.array(list(self._pending), dtype=int),
            next_id=max(self._used_ids, default=-1) + 1,
        )
