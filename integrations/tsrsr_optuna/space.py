"""The one search space that holds every trial of a study, whatever its branch and ranges."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real as Number
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from tsrsr import Categorical, Integer, Real
from tsrsr.space.descriptors import order_of
from tsrsr_optuna.conditions import Allowed, ConditionFinder, Dimension
from tsrsr_optuna.records import Record
from tsrsr_optuna.values import from_optuna
from tsrsr_optuna.variants import Variants

Point = dict[str, Any]  # in the optimiser's form: a category is given by its index


def to_dimension(distribution: BaseDistribution) -> Dimension | None:
    """None for what the optimiser cannot take, such as an integer seed up to 2**63."""
    if isinstance(distribution, CategoricalDistribution):
        # Optuna stores equal choices, such as 1 and True, under the first one's index.
        indices = {int(distribution.to_internal_repr(c)) for c in distribution.choices}
        order = sorted(indices)
        return Categorical(order, descriptors=order_of([distribution.choices[i] for i in order]))
    return to_range(distribution)


def to_range(distribution: BaseDistribution) -> Real | Integer | None:
    """Like `to_dimension`, but None for a category too."""
    if not isinstance(distribution, IntDistribution | FloatDistribution):
        return None
    kind: Any = Integer if isinstance(distribution, IntDistribution) else Real
    try:
        log = bool(distribution.log)
        return kind(distribution.low, distribution.high, log=log, step=distribution.step)
    except ValueError:
        return None


def _hull(distributions: list[BaseDistribution], values: list[Any]) -> Dimension | None:
    """A dimension of the last distribution's kind that holds all these ranges and values."""
    *earlier, last = map(to_dimension, distributions)
    if last is None or isinstance(last, Categorical):
        return last
    ranges = [each for each in (*earlier, last) if isinstance(each, Real | Integer)]
    ends = [end for each in ranges for end in (each.low, each.high)]
    numbers = [float(value) for value in values if isinstance(value, Number)]
    ends += [value for value in numbers if abs(value) <= 2**53]  # Enqueued ones can lie outside.
    low, high = min(ends), max(ends)
    if len(ranges) == 1 and (low, high) == (last.low, last.high):
        return last
    kind: Any = Integer if all(isinstance(each, Integer) for each in ranges) else Real
    return kind(low, high, log=last.log and low > 0)


def _varies(dimension: Dimension) -> bool:
    if isinstance(dimension, Categorical):
        return len(dimension.choices) > 1
    return dimension.low < dimension.high


def _stand_in(dimension: Dimension) -> Any:
    if isinstance(dimension, Categorical):
        return dimension.choices[0]
    if dimension.log:
        return math.sqrt(dimension.low) * math.sqrt(dimension.high)
    return dimension.low / 2 + dimension.high / 2


class StudySpace:
    """The dimensions and conditions that these trials show. They come in order of number."""

    def __init__(self, records: Sequence[Record]):
        self.variants = Variants(records)
        records = [self.variants.split(record) for record in records]
        self._seen: dict[str, list[BaseDistribution]] = {}  # the latest last
        for record in records:
            for name, distribution in record.distributions.items():
                seen = self._seen.setdefault(name, [])
                if seen[-1:] != [distribution]:
                    seen[:] = [each for each in seen if each != distribution] + [distribution]
        self.parameters: dict[str, Dimension] = {}
        for name, seen in self._seen.items():
            values = [record.params[name] for record in records if name in record.params]
            dimension = _hull(seen, values)
            if dimension is not None and _varies(dimension):
                self.parameters[name] = dimension
        self.conditions, self._eras = self._find_conditions(records)
        self.dimensions = self.parameters | dict.fromkeys(self._eras, Categorical([0, 1]))

    def _find_conditions(
        self, records: Sequence[Record]
    ) -> tuple[dict[str, dict[str, Allowed]], dict[str, int]]:
        points = [self.encode(record.params) for record in records]
        finder = ConditionFinder(
            self.parameters,
            np.array([record.number for record in records]),
            {name: np.array([p.get(name, np.nan) for p in points]) for name in self.parameters},
        )
        # Any other trial may have stopped, or may still be, before the suggestion.
        complete = np.array([record.complete for record in records], dtype=bool)
        conditions = {}
        for name in self.parameters:
            present = np.array([name in record.distributions for record in records])
            if parents := finder.find(present, complete & ~present):
                conditions[name] = parents
        return conditions, finder.eras

    def explains(self, record: Record) -> bool:
        """Whether this trial shows nothing new about the space."""
        record = self.variants.split(record)
        for name, distribution in record.distributions.items():
            # Even a range that was seen before is news, as it may follow another parameter.
            if [distribution] != self._seen.get(name, [])[-1:]:
                return False
        point = self.encode(record.params) | self.eras(record.number)
        for name, dimension in self.parameters.items():
            if name not in record.distributions:
                if record.complete and self._active(name, point):
                    return False
            elif not self._active(name, point):
                return False
            elif name in record.params and not isinstance(dimension, Categorical):
                value = record.params[name]
                if name not in point or not dimension.low <= value <= dimension.high:
                    return False
        return True

    def _active(self, name: str, point: Point) -> bool:
        for parent, allowed in self.conditions.get(name, {}).items():
            if parent not in point or not self._active(parent, point):
                return False
            value = point[parent]
            if not (
                value in allowed
                if isinstance(allowed, list)
                else allowed.low <= value <= allowed.high
            ):
                return False
        return True

    def eras(self, number: int) -> Point:
        return {name: int(number >= first) for name, first in self._eras.items()}

    def distribution(self, name: str) -> BaseDistribution:
        return self._seen[name][-1]

    def has_several_ranges(self, name: str) -> bool:
        return len(self._seen.get(name, ())) > 1

    def has_seen(self, name: str, distribution: BaseDistribution) -> bool:
        return name in self.parameters and distribution in self._seen[name]

    def encode(self, params: Mapping[str, Any]) -> Point:
        """Optuna's values in the optimiser's form, less those it has no place for."""
        codes = {}
        for name, value in params.items():
            if name in self.parameters:
                try:
                    codes[name] = from_optuna(self.distribution(name), value)
                except ValueError:  # An added trial can have other choices than the rest.
                    continue
        return self._inside(codes)

    def _inside(self, codes: Point) -> Point:
        point: Point = {}
        for name, code in codes.items():
            dimension = self.parameters.get(name)
            if isinstance(dimension, Categorical):
                if code in dimension.choices:
                    point[name] = int(code)
            elif dimension is not None:
                value = min(max(code, dimension.low), dimension.high)
                point[name] = int(value) if isinstance(dimension, Integer) else value
        return point

    def planned(self, record: Record) -> Point:
        return self._inside(record.plan.point)

    def settled(self, record: Record) -> Point:
        """The values of a trial that are no longer the sampler's to choose."""
        record = self.variants.split(record)
        return self.encode(record.enqueued | record.params) | self.eras(record.number)

    def locate(self, record: Record) -> Point | None:
        """Where a trial is, or None if that cannot be said."""
        settled, suggested = self.settled(record), self.variants.split(record).params
        if any(name in self.parameters and name not in settled for name in suggested):
            return None
        # What a trial never used had no effect, so the planned value is as true as any.
        point = self.planned(record) | settled
        missing = [n for n in self.parameters if n not in point and self._active(n, point)]
        if missing and not (record.plan.point or (record.params and record.state.is_finished())):
            return None
        if missing:
            point = self._inside({n: _stand_in(d) for n, d in self.parameters.items()}) | point
        return {name: value for name, value in point.items() if self._active(name, point)}
