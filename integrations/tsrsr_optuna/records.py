"""What the sampler reads from a trial, and the plan that it writes to one."""

import json
import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from tsrsr_optuna import internals

_PLAN_KEY = "tsrsr:plan"


def range_of(distribution: BaseDistribution) -> list[float | None]:
    """All that Optuna lets a parameter's distribution change between trials."""
    return [getattr(distribution, part, None) for part in ("low", "high", "step")]


@dataclass(frozen=True)
class Plan:
    """The point chosen for a trial. It is in the storage before any of it is suggested.

    A category is given by its index. ``ranges`` holds the range each value was chosen for.
    """

    point: dict[str, Any] = field(default_factory=dict)
    ranges: dict[str, list[float | None]] = field(default_factory=dict)

    @classmethod
    def of(cls, trial: FrozenTrial) -> "Plan":
        stored = trial.system_attrs.get(_PLAN_KEY)
        stored = (
            json.loads(stored) if isinstance(stored, str) else stored
        )  # Old studies have dicts.
        return cls(stored["point"], stored["ranges"]) if stored else cls()

    def publish(self, study: Study, trial: FrozenTrial) -> None:
        # As text, since a dict in a cell would break `trials_dataframe().to_sql`.
        internals.set_system_attr(study, trial, _PLAN_KEY, json.dumps(vars(self)))

    def answers(self, name: str, distribution: BaseDistribution) -> bool:
        return name in self.point and self.ranges.get(name) == range_of(distribution)


@dataclass(frozen=True)
class Record:
    """A trial as it stood when it was read."""

    number: int
    state: TrialState
    started_at: datetime | None
    params: dict[str, Any]
    distributions: dict[str, BaseDistribution]
    enqueued: dict[str, Any]
    plan: Plan
    stored_plan: Any
    values: list[float] | None  # of a complete trial, if they are finite
    constraints: dict[str, float] | None

    @classmethod
    def of(cls, trial: FrozenTrial) -> "Record":
        values = trial.values if trial.state == TrialState.COMPLETE else None
        return cls(
            trial.number,
            trial.state,
            trial.datetime_start,
            dict(trial.params),
            dict(trial.distributions),
            internals.enqueued_params(trial),
            Plan.of(trial),
            trial.system_attrs.get(_PLAN_KEY),
            values if values and all(map(math.isfinite, values)) else None,
            internals.constraints(trial) if trial.state.is_finished() else {},
        )

    def is_current(self, trial: FrozenTrial) -> bool:
        return (
            self.state == trial.state
            and len(self.distributions) == len(trial.distributions)
            and self.params == trial.params
            and trial.system_attrs.get(_PLAN_KEY) == self.stored_plan
        )

    @property
    def complete(self) -> bool:
        return self.state == TrialState.COMPLETE


class Outcomes:
    """Turns finished trials into the values and constraints that the optimiser is told."""

    def __init__(self, records: Iterable[Record], directions: list[str]):
        self._directions = directions
        measured: dict[str, list[float]] = {}
        for record in [record for record in records if record.values]:
            for name, value in (record.constraints or {}).items():
                measured.setdefault(name, []).append(value)
        # To Optuna, a constraint that a trial did not set is satisfied.
        self._satisfied = {
            name: statistics.median([v for v in values if -math.inf < v <= 0] or [0.0])
            for name, values in sorted(measured.items())
        }
        self.constraint_names = list(self._satisfied)

    def values(self, record: Record) -> list[float]:
        """One for each objective, or NaN for a failure."""
        if record.values is None or record.constraints is None:
            return [math.nan] * len(self._directions)
        return record.values

    def constraints(self, record: Record) -> list[float]:
        """NaN for those that a trial did not get as far as setting."""
        measured = record.constraints or {}
        return [
            measured.get(
                name, default if record.values and record.constraints is not None else math.nan
            )
            for name, default in self._satisfied.items()
        ]
