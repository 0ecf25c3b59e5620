"""What a campaign holds, and how a change to it is made safely."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from os import PathLike
from typing import Any

from tsrsr.history.evidence import Evidence, evidence_of, stopping_rule_of
from tsrsr.history.history import History
from tsrsr.history.stopping import StoppingRule
from tsrsr.journal import reader, writer
from tsrsr.journal.file import JournalFile
from tsrsr.journal.lines import Record
from tsrsr.reading.options import Options, signs_of
from tsrsr.search.region import Feasible, Held, Region
from tsrsr.search.restricted import make_region
from tsrsr.search.surrogates import Surrogates
from tsrsr.space import Space
from tsrsr.support.interrupts import uninterrupted


class State:
    """Hold ``lock`` while using it."""

    def __init__(self, space: Space, directions: list[str], chosen: Options, feasible: Feasible):
        self.space, self.directions, self.signs = space, directions, signs_of(directions)
        self.feasible, self.options = feasible, chosen.completed()
        self.search = self.options.make_search(space, self.signs)
        self.history = History.empty(len(space.names), len(directions))
        self.journal: JournalFile | None = None
        self.warned_of_replicates = False
        self.lock = threading.RLock()
        self._caches: dict[str, tuple[Any, Any]] = {}

    def open_journal(self, path: str | PathLike[str], chosen: Options) -> None:
        file, fresh = JournalFile(path), self._snapshot()
        with file.claimed():
            self.resume(file, reader.open_or_create(file, fresh), chosen)

    def resume(self, file: JournalFile, saved: reader.SavedRun, chosen: Options) -> None:
        self.space, self.options, self.search = saved.resumed(self.space, self.directions, chosen)
        self.history, self.journal = saved.history, file
        if self.options != saved.options:
            file.defer(writer.options_changed(self.options, self.search.state()))

    def save(self, path: str | PathLike[str]) -> None:
        file = JournalFile(path)
        with self.lock:
            if self.journal is None or self.journal.path != file.path:
                file.write(self._snapshot())
            elif file.path.exists():
                self.journal.append()  # It has the history already, unless someone changed it.
            else:
                self.journal.write(self._snapshot())

    def _snapshot(self) -> list[Record]:
        state = self.search.state()
        return writer.snapshot(self.space, self.directions, self.options, state, self.history)

    def commit(self, records: Callable[[], list[Record]], **parts: Any) -> None:
        """Replace these attributes: on disk and then in memory, or not at all."""
        with uninterrupted() if self.journal else nullcontext():
            if self.journal:
                self.journal.append(*records())
            vars(self).update(parts)

    @contextmanager
    def changing_search(self) -> Iterator[None]:
        """Put the search back as it was unless the block commits a new history."""
        with self.lock:
            history, state = self.history, self.search.state()
            try:
                yield
            except BaseException:
                if self.history is history:
                    self.search.restore(state)
                raise

    def _cached(self, name: str, basis: Any, make: Callable[[], Any]) -> Any:
        """What ``make`` gave for this very ``basis`` before, or else anew."""
        if self._caches.get(name, (None,))[0] is not basis:
            self._caches[name] = basis, make()
        return self._caches[name][1]

    def curves_changed(self) -> None:
        self._caches.pop("evidence", None)

    def stopping_rule(self) -> StoppingRule:
        with self.lock:
            history = self.history
            if not history.curves:
                return StoppingRule()
            return self._cached(
                "rule", history.results, lambda: stopping_rule_of(history, self.signs)
            )

    @property
    def results(self) -> Evidence:
        def make() -> Evidence:
            return evidence_of(self.history, self.space, self.stopping_rule())

        return self._cached("evidence", self.history.results, make)

    def region(self, held: Held) -> Region:
        """The last one is kept, since finding a restricted region's corners takes time."""
        last = self._cached("region", self.space, dict)
        if last.get("key") != (held, self.feasible):
            last.update(
                region=make_region(self.space, held, self.feasible), key=(held, self.feasible)
            )
        return last["region"]

    @contextmanager
    def only_where(self, allowed: Callable[[Any], bool]) -> Iterator[None]:
        """A further ``feasible`` function, for the asks in this block."""
        with self.lock:
            before, self.feasible = self.feasible, [*self.feasible, allowed]
            try:
                yield
            finally:
                self.feasible = before

    def surrogates(self) -> Surrogates:
        surrogates = self.search.surrogates(self.results)
        if not surrogates.measured.any(axis=0).all():
            raise RuntimeError("There is no model yet. Tell at least one successful evaluation.")
        return surrogates
