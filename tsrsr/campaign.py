"""One optimisation's state, and every change to it: checked, journalled, then made."""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.history import summary
from tsrsr.history.history import History
from tsrsr.history.observations import Observation, Results, non_dominated
from tsrsr.history.pending import match_pending
from tsrsr.journal import reader, writer
from tsrsr.journal.file import JournalFile
from tsrsr.journal.lines import Record
from tsrsr.reading import inputs
from tsrsr.reading.options import Options, read_seed, signs_of
from tsrsr.search.region import distinct, is_new, make_region
from tsrsr.search.surrogates import Surrogates
from tsrsr.space import Space, make_space
from tsrsr.support import checks
from tsrsr.support.arrays import Array
from tsrsr.support.blas import single_thread
from tsrsr.support.interrupts import uninterrupted
from tsrsr.support.warn import warn

if TYPE_CHECKING:
    import pandas as pd

MAX_BATCH = 5000
MAX_OBSERVATIONS = 1_000_000


class Campaign:
    """What stands behind a ``TSRSROptimizer``, and what the package's other modules talk to."""

    def __init__(
        self,
        space: Space,
        directions: list[str],
        chosen: Options,
        feasible: Callable[[Any], bool] | None,
    ):
        self.space, self.directions, self.signs = space, directions, signs_of(directions)
        self.feasible, self.options = feasible, chosen.completed(space)
        self.search = self.options.make_search(space, self.signs)
        self.history = History.empty(len(space.names), len(directions))
        self.journal: JournalFile | None = None
        self.warned_of_replicates = False
        self.lock = threading.RLock()

    def open_journal(self, path: str | PathLike[str], chosen: Options) -> None:
        file, fresh = JournalFile(path), self._snapshot()
        with file.claimed():
            self._resume(file, reader.open_or_create(file, fresh), chosen)

    @classmethod
    def load(cls, path: str | PathLike[str], feasible: Callable[[Any], bool] | None) -> "Campaign":
        file, chosen = JournalFile(path), Options(feasible=feasible is not None)
        saved = reader.load(file)
        campaign = cls(
            make_space(saved.space, saved.conditions), saved.directions, chosen, feasible
        )
        campaign._resume(file, saved, chosen)
        return campaign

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

    def _resume(self, file: JournalFile, saved: reader.SavedRun, chosen: Options) -> None:
        self.options, self.search = saved.resumed(self.space, self.directions, chosen)
        self.history, self.journal = saved.history, file
        if self.options != saved.options:
            file.defer(writer.options_changed(self.options, self.search.state()))

    def _commit(self, history: History, record: Callable[[], Record]) -> None:
        """Make a change: on disk and then in memory, or not at all."""
        with uninterrupted() if self.journal else nullcontext():
            if self.journal:
                self.journal.append(record())
            self.history = history

    @contextmanager
    def _changing_search(self) -> Iterator[None]:
        with self.lock:
            history, state = self.history, self.search.state()
            try:
                yield
            except BaseException:
                if self.history is history:  # Every commit brings a new one.
                    self.search.restore(state)
                raise

    def describe(self) -> str:
        text = summary.describe(self.history, self.directions, self.signs)
        return f"{text}, journal {str(self.journal.path)!r}" if self.journal else text

    def ask(self, n: int, fixed: Mapping[str, Any] | None) -> Any:
        if checks.whole_number("n", n, 1) > MAX_BATCH:
            raise ValueError(f"n must be at most {MAX_BATCH}, got {n}. Ask in several batches.")
        held = inputs.read_fixed(self.space, {} if fixed is None else fixed)
        region = make_region(self.space, held, self.feasible)
        with self._changing_search(), single_thread():
            pending = self.space.to_unit(self.history.pending)
            unit = self.search.propose(self.results, pending, int(n), region)
            untried = distinct(unit[is_new(unit, np.vstack([self.results.unit, pending]))])
            if len(untried) < n and not self.warned_of_replicates:
                self.warned_of_replicates = True
                message = (
                    "Every point of the space has been tried or is pending: replicates follow."
                )
                warn(message)
            codes = region.to_codes(unit)
            history, search = self.history.with_pending(codes), self.search
            self._commit(history, lambda: writer.asked(self.space, history, n, search.state()))
            return self.space.points(codes)

    def tell(self, X: Any, y: Any, noise_std: Any, constraints: Any) -> None:
        with self.lock:
            self.record(self.read_results(X, y, noise_std, constraints))

    def read_results(
        self, X: Any, y: Any, noise_std: Any = None, constraints: Any = None
    ) -> tuple[Array, Array, Array, Array]:
        codes = inputs.read_points(self.space, X)
        values = inputs.read_table("y", y, len(codes), len(self.signs))
        noise = inputs.read_noise(noise_std, *values.shape)
        return codes, values, noise, inputs.read_constraints(constraints, values, self.results)

    def record(
        self, checked: tuple[Array, ...], *, error: str | None = None, in_ask_order: bool = False
    ) -> range:
        """Record results and give their rows. ``in_ask_order`` is for a single one."""
        codes, y, noise, measured = checked
        with self.lock:
            history = self.history
            settled = match_pending(self.space, history.pending, codes, history.told)
            # Rounding can carry a suggestion just over a bound, and its result must not be lost.
            inputs.check_bounds(self.space, codes, excused=settled >= 0)
            start = len(history.told)
            if start + len(codes) > MAX_OBSERVATIONS:
                raise ValueError(
                    f"X has {len(codes)} points, which would pass the limit of "
                    f"{MAX_OBSERVATIONS} observations. Tell a subset to a new optimiser."
                )
            if not len(codes):
                return range(0)
            more = Results(self.space.to_unit(codes), y * self.signs, noise, measured)
            history = history.with_results(codes, more, settled, error)
            if in_ask_order:
                history, start = history.newest_in_ask_order()
            rows = range(start, start + len(codes))
            self._commit(history, lambda: writer.told(self.space, self.signs, history, rows))
            return rows

    def add_pending(self, X: Any) -> None:
        codes = inputs.read_points(self.space, X)
        inputs.check_bounds(self.space, codes)
        with self.lock:
            history = self.history.with_pending(codes)
            self._commit(history, lambda: writer.added(self.space, history, len(codes)))

    def cancel(self, X: Any) -> None:
        codes = inputs.read_points(self.space, X)
        with self.lock:
            history = self.history
            matches = match_pending(self.space, history.pending, codes, history.told)
            if (matches < 0).any():
                i = matches.argmin()
                raise ValueError(
                    f"X row {i}, {self.space.points(codes)[i]!r}, is not pending. "
                    "Only points listed in `pending` can be cancelled."
                )
            ids = history.pending_ids[matches]
            self._commit(history.without_pending(matches), lambda: writer.cancelled(ids))

    def reseed(self, seed: int | None) -> None:
        seed = read_seed(seed)
        with self._changing_search():
            self.search.reseed(seed)
            self._commit(replace(self.history), lambda: writer.reseeded(self.search.state()))

    def pending(self) -> Any:
        with self.lock:
            return self.space.points(self.history.pending)

    def pareto_front(self) -> list[Observation]:
        with self.lock:
            rows = np.flatnonzero(self.results.feasible)
            return self.observations(rows[non_dominated(self.results.y[rows])])

    def recommend(self) -> Observation | None:
        with self.lock, single_thread():
            if not self.results.feasible.any():
                return None
            surrogates = self.surrogates()
            rows = np.flatnonzero(self.results.feasible & surrogates.usable)
            if not len(rows):
                return self.pareto_front()[0]
            mean = surrogates.predict(self.results.unit[rows])[0][:, 0]
            (top,) = self.observations(rows[[mean.argmax()]])
            return Observation(top.x, float(mean.max() * self.signs[0]), None, top.constraints)

    def predict(self, X: Any) -> tuple[Array, Array]:
        codes = inputs.read_points(self.space, X)
        with np.errstate(divide="ignore", invalid="ignore"):
            unit = self.space.to_unit(codes)
        inputs.check_bounds(self.space, codes, excused=np.all(np.isfinite(unit), axis=1))
        with self.lock, single_thread():
            mean, std = self.surrogates().predict(unit)
        mean *= self.signs
        return (mean[:, 0], std[:, 0]) if len(self.signs) == 1 else (mean, std)

    @property
    def results(self) -> Results:
        return self.history.results

    def surrogates(self) -> Surrogates:
        if not self.results.succeeded.any():
            raise RuntimeError("There is no model yet. Tell at least one successful evaluation.")
        return self.search.surrogates(self.results)

    def to_dataframe(self) -> "pd.DataFrame":
        with self.lock:
            return summary.to_dataframe(self.history, self.space, self.signs)

    def observations(self, rows: Array | None = None) -> list[Observation]:
        with self.lock:
            rows = np.arange(len(self.history.told)) if rows is None else rows
            return self.history.observations(rows, self.space, self.signs)
