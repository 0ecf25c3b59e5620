"""Keeps a share of a range from leading to a trial that has been run already."""

from collections.abc import Iterable

from tsrsr_optuna.records import Record
from tsrsr_optuna.space import Point, StudySpace
from tsrsr_optuna.values import shares_of
from tsrsr_optuna.variants import share_name


class Untried:
    """A ``feasible`` function. A whole number stands for a stretch of shares, and not for one."""

    def __init__(self, space: StudySpace, located: Iterable[tuple[Record, Point]]):
        shares = {share_name(name): name for name in space.variants.dependent}
        self._others = [name for name in space.dimensions if name not in shares]
        self._taken: dict[tuple[object, ...], list[dict[str, tuple[float, float]]]] = {}
        for record, point in located:
            if all(name in record.params for share, name in shares.items() if share in point):
                self._taken.setdefault(tuple(map(point.get, self._others)), []).append(
                    {
                        share: shares_of(record.distributions[name], record.params[name])
                        for share, name in shares.items()
                        if share in point
                    }
                )

    def __call__(self, point: Point) -> bool:
        for stretches in self._taken.get(tuple(map(point.get, self._others)), ()):
            if all(low <= point.get(s, low) <= high for s, (low, high) in stretches.items()):
                return False
        return True
