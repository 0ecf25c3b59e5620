"""The changes that a campaign is made of: asking, telling and reporting."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from tsrsr.campaign.asking import batch_codes
from tsrsr.campaign.corrections import with_room
from tsrsr.campaign.state import State
from tsrsr.history import summary
from tsrsr.history.curves import Curve
from tsrsr.history.evidence import settings_of
from tsrsr.history.history import History, Points
from tsrsr.history.observations import Results
from tsrsr.history.pending import match_pending
from tsrsr.history.stopping import StoppingRule
from tsrsr.journal import reader, writer
from tsrsr.journal.file import JournalFile
from tsrsr.reading.fixed import read_fixed, read_same
from tsrsr.reading.measurements import read_number
from tsrsr.reading.options import Options, read_feasible, read_seed
from tsrsr.reading.points import check_bounds
from tsrsr.reading.told import Told, place, read_codes, read_told
from tsrsr.support import checks
from tsrsr.support.arrays import Array
from tsrsr.support.blas import single_thread
from tsrsr.support.warn import warn

MAX_BATCH = 5000
MAX_OBSERVATIONS = 1_000_000
_PLAIN = {float, int, str, bool, type(None)}  # whose repr tells every two apart


class _Running(NamedTuple):
    ids: list[int]  # of all the pending points that are equal to it
    settings: Array


class Campaign(State):
    """What stands behind a ``TSRSROptimizer``, and changes it. A `View` reads it."""

    @classmethod
    def load(cls, path: str | PathLike[str], feasible: Any) -> "Campaign":
        restrictions, functions = read_feasible(feasible)
        file, chosen = JournalFile(path), Options(feasible=bool(functions))
        saved = reader.load(file)
        space = saved.space
        if restrictions:
            space = space.replaced(restrictions=restrictions)
        campaign = cls(space, saved.directions, chosen, functions)
        campaign.resume(file, saved, chosen)
        return campaign

    def ask(
        self, n: int, fixed: Mapping[str, Any] | None, *, same: Any = None, as_frame: bool = False
    ) -> Any:
        if checks.whole_number("n", n, 1) > MAX_BATCH:
            raise ValueError(f"n must be at most {MAX_BATCH}, got {n}. Ask in several batches.")
        with self.changing_search(), single_thread():
            space = self.space
            codes = batch_codes(self, int(n), read_fixed(space, fixed), read_same(space, same))
            points = summary.points_frame(space, codes) if as_frame else space.points(codes)
            history = self.history.with_pending(Points.of(codes))
            self.commit(
                lambda: [writer.asked(space, history, n, self.search.state())], history=history
            )
            return points

    def tell(
        self,
        X: Any,
        y: Any,
        noise_std: Any = None,
        constraints: Any = None,
        allow_outside: bool = False,
        cost: Any = None,
    ) -> None:
        with self.lock:
            self.record(self.read_results(X, y, noise_std, constraints, allow_outside, cost))

    def read_results(
        self,
        X: Any,
        y: Any,
        noise_std: Any = None,
        constraints: Any = None,
        allow_outside: bool = False,
        cost: Any = None,
    ) -> Told:
        given = {"y": y, "noise_std": noise_std, "constraints": constraints, "cost": cost}
        return read_told(self.space, self.history, X, given, allow_outside=allow_outside)

    def record(
        self,
        told: Told,
        *,
        error: str | None = None,
        in_ask_order: bool = False,
        stopped: bool = False,
    ) -> range:
        """Record results and give their rows. ``in_ask_order`` is for a single one."""
        with self.lock:
            widening, parts = with_room(self, told.space)
            history: History = parts.get("history", self.history)
            points, settled = place(told, history)
            start = len(history.told)
            if start + len(points) > MAX_OBSERVATIONS:
                raise ValueError(
                    f"X has {len(points)} points, which would pass the limit of "
                    f"{MAX_OBSERVATIONS} observations. Tell a subset to a new optimiser."
                )
            if not len(points):
                return range(0)
            unit, y = told.space.to_unit(told.codes), told.y * self.signs
            more = Results(unit, y, told.noise_std, told.constraints)
            history = replace(history, labels=told.labels).without_pending(settled[settled >= 0])
            history = history.with_results(points, more, told.cost, error, stopped=stopped)
            if in_ask_order:
                history, start = history.newest_in_ask_order()
            rows = range(start, start + len(points))
            self.revise(
                lambda: [*widening, writer.told(told.space, self.signs, history, rows)],
                **parts | {"history": history},
            )
            return rows

    def add_pending(self, X: Any, allow_outside: bool = False) -> None:
        with self.lock:
            space, _, codes, _ = read_codes(
                self.space, self.history, X, allow_outside=allow_outside
            )
            if not allow_outside:
                check_bounds(space, codes)
            widening, parts = with_room(self, space)
            points = Points.of(codes, outside=space.violation(codes) > 0)
            history = parts.get("history", self.history).with_pending(points)
            (self.revise if parts else self.commit)(
                lambda: [*widening, writer.added(space, history, len(codes))],
                **parts | {"history": history},
            )

    def _pending_rows(self, X: Any, verb: str) -> Array:
        space, _, codes, _ = read_codes(self.space, self.history, X)
        rows = match_pending(space, self.history.pending, codes, self.history.told)
        if (rows < 0).any():
            i = rows.argmin()
            raise ValueError(
                f"X row {i}, {space.points(codes)[i]!r}, is not pending. "
                f"Only points listed in `pending` can be {verb}."
            )
        return rows

    def cancel(self, X: Any) -> None:
        with self.lock:
            rows = self._pending_rows(X, "cancelled")
            ids, history = self.history.waiting.ids[rows], self.history.without_pending(rows)
            self.commit(lambda: [writer.cancelled(ids)], history=history)
            if [history.curves.pop(number) for number in ids.tolist() if number in history.curves]:
                self.curves_changed()

    def _running(self, x: Any, verb: str) -> "_Running":
        """One pending point. It is remembered, as it will be asked for at every step."""
        if len(self.signs) > 1 or self.history.targets:
            raise ValueError(
                "A learning curve needs one objective to minimise or maximise, but "
                f"direction={self.directions!r}. Run every evaluation to its end."
            )
        waiting = self.version, self.history.next_id, len(self.history.waiting)
        known = self._cached("running", waiting, dict)
        key = _cheap_key(x)
        if key is None or key not in known:
            rows = self._pending_rows(x, verb)
            if len(rows) != 1:
                raise ValueError(f"x must be one point, got {len(rows)}. Make a call for each.")
            pending, codes = self.history.waiting, self.history.pending[rows]
            equal = ((pending.codes == codes) | np.isnan(pending.codes) & np.isnan(codes)).all(1)
            settings = settings_of(self.space, self.space.to_unit(codes))[0]
            known[key] = _Running(pending.ids[equal].tolist(), settings)
        return known[key]

    def report(
        self, x: Any, values: Sequence[Any], steps: Sequence[Any], *, is_one_step: bool = False
    ) -> None:
        """Of equal pending points, a whole curve goes to the one that will be told first."""
        values = [read_number("value", value) for value in values]
        steps = [checks.finite_number("step", step) for step in steps]
        steps = [int(step) if step.is_integer() else step for step in steps]
        if steps and min(steps) < 0:
            raise ValueError(f"step must be at least 0, got {min(steps)!r}.")
        with self.lock:
            ids = self._running(x, "reported on").ids
            if not steps:
                return
            number = self._twin_without(ids, steps[0]) if is_one_step and len(ids) > 1 else ids[0]
            if self.journal:
                self.journal.append(writer.reported(number, steps, values), sync=False)
            self.history.curves.setdefault(number, Curve()).extend(steps, values)
            self.curves_changed()

    def _twin_without(self, ids: list[int], step: float) -> int:
        warn(
            f"{len(ids)} pending points are equal to x, so their reports can't be told apart. Each "
            "goes to the first run that lacks its step, and should_stop says no. To stop "
            "replicates early, run them one after another."
        )
        curves = self.history.curves
        return next((i for i in ids if i not in curves or step not in curves[i].steps), ids[0])

    def should_stop(self, x: Any) -> bool:
        with self.lock:
            ids, settings = self._running(x, "judged")
            if len(ids) > 1 or ids[0] not in self.history.curves:
                return False
            curve = self.history.curves[ids[0]].judged
            return self.stopping_policy().rule_for(settings)(curve.steps, curve.values)

    def stopping_rules(self) -> Callable[[Any], StoppingRule]:
        """What gives any point its rule, as the study stands now."""
        with self.lock:
            space, history, policy = self.space, self.history, self.stopping_policy()

        def rule_for(x: Any) -> StoppingRule:
            if not policy.forecaster:  # Its settings don't matter, and reading them takes time.
                return policy.rule_for(np.empty(0))
            codes = read_codes(space, history, [x])[2]
            return policy.rule_for(settings_of(space, space.to_unit(codes))[0])

        return rule_for

    def stop(self, x: Any, in_ask_order: bool = False) -> range:
        with self.lock:
            self._running(x, "stopped")
            return self.record(self.read_results(x, None), in_ask_order=in_ask_order, stopped=True)

    @contextmanager
    def supposing(self, change: Callable[["Campaign"], None]) -> Iterator["Campaign"]:
        """A twin to which ``change`` is made, and not kept. What is asked of it is pending here."""
        with self.lock:
            twin = copy.copy(self)  # It shares the search, whose state an ask advances.
            twin.journal, twin.history = (
                None,
                replace(self.history, curves=dict(self.history.curves)),
            )
            change(twin)
            twin.journal, n_pending = self.journal, len(twin.history.pending)
            try:
                yield twin
            finally:
                asked = twin.history.waiting.subset(slice(n_pending, None))
                self.history = self.history.with_pending(asked)
                self.warned_of_replicates = twin.warned_of_replicates

    def reseed(self, seed: int | None) -> None:
        seed = read_seed(seed)
        with self.changing_search():
            self.search.reseed(seed)
            self.commit(
                lambda: [writer.reseeded(self.search.state())], history=replace(self.history)
            )


def _cheap_key(x: Any) -> Any:
    """What tells this point from any other without reading it, or None."""
    if isinstance(x, np.ndarray):
        return None if x.dtype == object else (x.dtype.str, x.tobytes())
    values = x.values() if type(x) is dict else x if type(x) is list else [x]
    return repr(x) if all(type(value) in _PLAIN for value in values) else None
