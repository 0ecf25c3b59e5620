"""Which columns of a sheet hold what is measured."""

from dataclasses import dataclass

from tsrsr.sheets.spelling import quoted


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

    @property
    def measured(self) -> list[str]:
        return list(dict.fromkeys([*self.objectives, *(limit.column for limit in self.limits)]))

    @property
    def columns(self) -> list[str]:
        noise = [each for each in self.noise if isinstance(each, str)]
        return list(dict.fromkeys([*self.measured, *noise]))

    def check_apart_from(self, parameters: list[str]) -> None:
        for name in self.columns:
            if name in parameters:
                raise ValueError(
                    f"{quoted(name)} is both a parameter and something measured. Rename one. A "
                    "limit on parameters belongs in feasible."
                )
            if self.objectives.count(name) > 1:
                raise ValueError(f"{quoted(name)} is an objective twice. Name it once.")
