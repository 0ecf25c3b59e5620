"""The run's side of the optimiser: reading outcomes, recording them, and counting the budget."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from tsrsr.campaign import Campaign, View
from tsrsr.history.observations import Observation
from tsrsr.history.targets import merits
from tsrsr.reading.measurements import read_costs
from tsrsr.reading.told import Told
from tsrsr.run.evaluation import StoppingRule
from tsrsr.run.outcome import Outcome, UnusableResult, describe
from tsrsr.run.settings import Settings

_log = logging.getLogger("tsrsr")

_RESULT_KEYS = {"y", "constraints", "noise_std", "cost"}
_TICK = 1e-6  # seconds: a clock may not see a quick evaluation at all


class Recorder:
    def __init__(self, campaign: Campaign, settings: Settings) -> None:
        self._campaign, self._view, self._settings = campaign, View(campaign), settings
        # In rounds, the order of the history must not depend on which worker was quicker.
        self._in_ask_order = settings.batch_size is not None
        self.unrecorded: list[tuple[Any, Any]] = []

    @property
    def n_evaluations(self) -> int:
        return int((~self._view.history.withdrawn).sum())

    @property
    def n_steps(self) -> int:
        """An evaluation without steps counts as one, so that every budget comes to an end."""
        history = self._view.history
        curves = history.curves_of(history.ended.subset(~history.withdrawn))
        return sum(len(curve.steps) if curve else 1 for curve in curves)

    @property
    def has_curves(self) -> bool:
        """A training with several objectives or a target has none, and is never stopped."""
        return len(self._view.signs) == 1 and not self._view.history.targets

    def read(self, outcome: Outcome) -> None:
        """Fill in whether it worked, or why what func returned isn't a result."""
        if outcome.error is not None:
            return
        outcome.value = _with_usable_cost(outcome.job.point, outcome.value)
        try:
            outcome.worked = outcome.stopped or bool(np.isfinite(self._told(outcome).y).any())
        except (TypeError, ValueError, OverflowError) as error:
            outcome.error = UnusableResult(
                f"func returned {outcome.value!r}, which is not a usable result: {error}"
            )

    def record(self, outcome: Outcome) -> list[Observation]:
        try:
            rows = self._record_in(self._campaign, outcome)
        except Exception:
            if outcome.error is None and not outcome.stopped:
                lost = outcome.job.point, outcome.value
                self.unrecorded.append(lost)
                _log.error("This result could not be recorded: func(%r) = %r", *lost)
            raise
        return self._view.observations(np.array(rows))

    def ask(self, n: int, held: Sequence[Outcome]) -> Any:
        with self._supposing(held) as campaign:
            return campaign.ask(n, self._settings.fixed, same=self._settings.same)

    def stopping_rules(self, held: Sequence[Outcome] = ()) -> Callable[[Any], StoppingRule | None]:
        with self._supposing(held) as campaign:
            return campaign.stopping_rules() if self.has_curves else lambda point: None

    def good_points(self, most: int) -> list[Any]:
        """The newest points that gave a result, with the parameters that the space has now."""
        history = self._view.history
        return list(self._view.space.points(history.told[history.eligible][-most:]))

    def has_reached(self, target: float) -> bool:
        history = self._view.history
        enough = merits(target * self._view.signs, history.targets)
        return bool((history.merits[history.eligible] >= enough).any())

    def is_within_tolerance(self) -> bool:
        tol = self._settings.tol
        return tol is not None and self._view.possible_gain(self._settings.fixed) < tol

    @contextmanager
    def _supposing(self, held: Sequence[Outcome]) -> Iterator[Campaign]:
        """The campaign as if these were recorded, so that holding them costs the search nothing."""
        campaign = self._campaign
        with campaign.lock:
            if not held or not len(campaign.history.told):  # The design goes on until a result.
                yield campaign
                return

            def record(twin: Campaign) -> None:
                for outcome in held:
                    self._record_in(twin, outcome)

            with campaign.supposing(record) as twin:
                yield twin

    def _told(self, outcome: Outcome) -> Told:
        value = None if outcome.error is not None else outcome.value
        arguments = _as_tell_arguments(value)
        if self._settings.cost and outcome.seconds is not None:
            arguments.setdefault("cost", max(outcome.seconds, _TICK))
        return self._campaign.read_results([outcome.job.point], **arguments)

    def _record_in(self, campaign: Campaign, outcome: Outcome) -> range:
        point, curve = outcome.job.point, outcome.curve
        if curve:
            campaign.report(point, curve, range(1, len(curve) + 1))
        if outcome.stopped:
            return campaign.stop(point, in_ask_order=self._in_ask_order)
        error = None if outcome.error is None else describe(outcome.error)
        return campaign.record(self._told(outcome), error=error, in_ask_order=self._in_ask_order)


def _with_usable_cost(point: Any, value: Any) -> Any:
    """A slip in the cost, such as a 0 for a cached result, must not make a failure of the value."""
    if isinstance(value, Mapping) and "cost" in value:
        try:
            read_costs([value["cost"]], 1)
        except (TypeError, ValueError):
            _log.warning(
                "func(%r) gave the cost %r, which is left out. Return a positive number, or None.",
                point,
                value["cost"],
            )
            return {**value, "cost": None}
    return value


def _as_tell_arguments(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        return {"y": [value]}
    if "y" not in value or not set(value) <= _RESULT_KEYS:
        raise ValueError(
            'A dict needs the key "y", and may have "constraints", "noise_std" and "cost".'
        )
    return {key: [item] for key, item in value.items() if key == "y" or item is not None}
