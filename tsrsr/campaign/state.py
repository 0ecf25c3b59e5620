"""What a campaign holds, and how a change to it is made safely."""

import itertools
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from os import PathLike
from typing import Any

from tsrsr.config import Config
from tsrsr.history.evidence import Evidence, evidence_of, runs_of
from tsrsr.history.forecasting import fit_forecaster
from tsrsr.history.history import History
from tsrsr.history.policy import StoppingPolicy
from tsrsr.history.targets import Direction
from tsrsr.journal import reader, writer
from tsrsr.journal.file import JournalFile
from tsrsr.journal.lines import Record
from tsrsr.reading.options import Options, signs_of
from tsrsr.search.region import Feasible, Held, Region
from tsrsr.search.restricted import make_region
from tsrsr.space import Space
from tsrsr.support.interrupts import uninterrupted


class State:
    """Hold ``lock`` while using it."""

    def __init__(
        self, space: Space, directions: list[Direction], chosen: Options, feasible: Feasible
    ):
        self.space, self.directions, self.signs = space, directions, signs_of(directions)
        self.feasible, self.options, self.config = feasible, chosen.completed(), Config()
        self.search = self.options.make_search(space, self.signs, self.config)
        self.history = History.empty(len(space.names), directions)
        self.journal: JournalFile | None = None
        self.warned_of_replicates = False
        self.lock = threading.RLock()
        # Caches are keyed by these: of the space and the results, and of those and the reports.
        self.version = self._evidence_version = 0
        self._versions = itertools.count(1)  # A twin shares it, and so never repeats a version.
        self._caches: dict[str, tuple[Any, Any]] = {}

    def configure(self, config: Config) -> None:
        """For ablations and baselines, before the first ask. Journals and pickles don't keep it."""
        self.config, self.search = config, self.options.make_search(self.space, self.signs, config)

    def open_journal(self, path: str | PathLike[str], chosen: Options) -> None:
        file, fresh = JournalFile(path), self._snapshot()
        with file.claimed():
            self.resume(file, reader.open_or_create(file, fresh), chosen)

    def resume(self, file: JournalFile, saved: reader.SavedRun, chosen: Options) -> None:
        self.space, self.options, self.search = saved.resumed(self.space, self.directions, chosen)
        self.history, self.journal = saved.history, file
        self.version = self._evidence_version = next(self._versions)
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

    def revise(self, records: Callable[[], list[Record]], **parts: Any) -> None:
        """Commit a change to what the model sees."""
        version = next(self._versions)
        self.commit(records, **parts, version=version, _evidence_version=version)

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

    def _cached(self, name: str, key: Any, make: Callable[[], Any]) -> Any:
        if name not in self._caches or self._caches[name][0] != key:
            self._caches[name] = key, make()
        return self._caches[name][1]

    def curves_changed(self) -> None:
        self._evidence_version = next(self._versions)

    def stopping_policy(self) -> StoppingPolicy:
        def make() -> StoppingPolicy:
            history, sign = self.history, -float(self.signs[0])
            runs = runs_of(history, self.space)
            finished = [run for run in runs if math.isfinite(run.loss)]
            key = [(run.x.tobytes(), run.loss, run.curve) for run in finished]
            forecaster = self._cached("forecaster", key, lambda: fit_forecaster(finished, sign))
            losses = -history.results.y[history.eligible, 0]
            return StoppingPolicy(runs, forecaster, min(losses.tolist(), default=None))

        with self.lock:
            if not self.history.curves:
                return StoppingPolicy([], None, None)
            return self._cached("policy", self.version, make)

    def evidence(self) -> Evidence:
        def make() -> Evidence:
            forecaster, sign = self.stopping_policy().forecaster, float(self.signs[0])
            return evidence_of(self.history, self.space, sign, forecaster, version)

        version = self._evidence_version
        return self._cached("evidence", version, make)

    def region(self, held: Held) -> Region:
        """The last one is kept, since finding a restricted region's corners takes time."""
        key = self.space, held, self.feasible, self.config
        return self._cached("region", key, lambda: make_region(*key))

    @contextmanager
    def only_where(self, *allowed: Callable[[Any], bool]) -> Iterator[None]:
        """Further ``feasible`` functions, for the asks in this block."""
        with self.lock:
            before, self.feasible = self.feasible, [*self.feasible, *allowed]
            try:
                yield
            finally:
                self.feasible = before
