"""Opens a journal, and checks that it is the run that the user means to resume."""

from __future__ import annotations

from pathlib import Path

from tsrsr.config import Config
from tsrsr.history.targets import Direction
from tsrsr.journal import header
from tsrsr.journal.errors import JournalError, MissingFeasibleError
from tsrsr.journal.file import JournalFile
from tsrsr.journal.lines import Record
from tsrsr.journal.replay import Replay, reading
from tsrsr.journal.values import state_from_json
from tsrsr.reading.options import Options, signs_of
from tsrsr.search.search import Search
from tsrsr.space import Space
from tsrsr.support.warn import warn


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
        self._path, self._replay = path, Replay(path, records)
        self.space, self.directions = self._replay.space, self._replay.directions
        self.options, self.history = self._replay.options, self._replay.history()

    def resumed(
        self, space: Space, directions: list[Direction], chosen: Options
    ) -> tuple[Space, Options, Search]:
        """The space, the options and the search with which the run goes on."""
        self._check_same_problem(space, directions, chosen)
        if chosen.seed not in (None, self.options.seed):
            warn(
                f"seed={chosen.seed} is not used: the run in {self._path} goes on from its own "
                "random state. Call reseed to change that, or give a new run a new path.",
            )
        stored_too = {"restrictions": self.space.restrictions.spec, "former": self.space.former}
        if space is not self.space and any(stored_too.values()):
            space = space.replaced(**stored_too)
        options = self.options.overridden_by(chosen)
        search = options.make_search(space, signs_of(directions), Config())
        line, stored = self._replay.search
        with reading(self._path, line):
            state = state_from_json(stored)
            if options.model != self.options.model:
                state |= {"fits_version": None}  # They are another model's, so fit afresh.
            if options.x0 != self.options.x0:
                state |= {"started": []}
            search.restore(state)
        return space, options, search

    def _check_same_problem(
        self, space: Space, directions: list[Direction], options: Options
    ) -> None:
        difference = header.difference(self.space, space)
        if difference is None and directions != self.directions:
            old, new = (" and ".join(map(str, each)) for each in (self.directions, directions))
            difference = f"its direction is {old}, not {new}"
        if difference is not None:
            raise JournalError(
                f"{self._path} is the journal of a different space or direction: {difference}. "
                "Resume it with TSRSROptimizer.load(path), where change_space can alter it, or "
                "give this run a new path."
            )
        if self.options.feasible and not options.feasible:
            raise MissingFeasibleError(
                f"{self._path} is the journal of a run with a feasible function, which a journal "
                "can't store. Pass it again, as in TSRSROptimizer.load(path, feasible=...)."
            )
