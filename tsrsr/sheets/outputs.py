"""Which columns of a sheet hold what is measured."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tsrsr.sheets.choices import choices_of
from tsrsr.sheets.spelling import quoted
from tsrsr.space.dimensions import Dimension, Integer, Real
from tsrsr.support.checks import as_number


def is_cost(value: Any) -> bool:
    return 0 < (as_number(value) or 0) < math.inf


@dataclass(frozen=True)
class Limit:
    """A measured constraint: a column must be at most ``bound``, or at least."""

    column: str
    bound: float = 0.0
    at_least: bool = False

    def __str__(self) -> str:
        return f"{self.column} {'>=' if self.at_least else '<='} {self.bound:g}"


@dataclass(frozen=True)
class Outputs:
    objectives: tuple[str, ...]
    limits: tuple[Limit, ...] = ()
    noise: tuple[str | float | None, ...] = ()  # for each objective a column or a value, if any
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # what each can be
    sources: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # if not its namesake
    words: Mapping[str, float | str] = field(default_factory=dict)  # as `read_words` gives them
    cost: str | None = None  # a column
    costly_parameter: str | None = None  # in its place, such as a reaction's hours

    @property
    def measured(self) -> list[str]:
        return list(dict.fromkeys([*self.objectives, *(limit.column for limit in self.limits)]))

    @property
    def quantities(self) -> list[str]:
        noise = [each for each in self.noise if isinstance(each, str)]
        return list(dict.fromkeys([*self.measured, *noise, *filter(None, [self.cost])]))

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(c for name in self.quantities for c in self.columns_of(name)))

    def columns_of(self, name: str) -> tuple[str, ...]:
        """Several are replicates."""
        return self.sources.get(name, (name,))

    def with_cost(self, name: str | None, parameters: Mapping[str, Dimension]) -> "Outputs":
        if name is not None and not name.strip():
            raise ValueError(f"cost is {quoted(name)}. Name a column, or leave cost out.")
        if name is None or name not in parameters:
            return replace(self, cost=name)
        dimension = parameters[name]
        values = [dimension.low] if isinstance(dimension, Real | Integer) else choices_of(dimension)
        for value in values:
            if not is_cost(value):
                raise ValueError(
                    f"cost names the parameter {quoted(name)}, which can be {quoted(value)}, but a "
                    "cost is a positive number. Put the costs in a column of their own."
                )
        return replace(self, costly_parameter=name)

    def check_apart_from(self, parameters: list[str]) -> None:
        sources = [column for name in self.objectives for column in self.columns_of(name)]
        for name in [*self.quantities, *self.columns]:
            if name in parameters:
                raise ValueError(
                    f"{quoted(name)} is both a parameter and something measured. Rename one. A "
                    "limit on parameters belongs in feasible."
                )
            if max(self.objectives.count(name), sources.count(name)) > 1:
                raise ValueError(f"{quoted(name)} is an objective twice. Name it once.")
