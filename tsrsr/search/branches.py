"""Notices when the best branch has stalled while another has hardly been tried."""

from typing import NamedTuple

import numpy as np

from tsrsr.space import Space
from tsrsr.support.arrays import Array

_PATIENCE = 6  # results without progress
_PROGRESS = 0.02  # of the spread of the values
_FEWEST_POINTS = 50  # A smaller branch would soon have only replicates to offer.


class Branch(NamedTuple):
    column: int
    code: int

    def holds(self, space: Space, unit: Array) -> Array:
        return np.asarray(space.to_codes(unit)[:, self.column] == self.code)


def neglected_branch(space: Space, unit: Array, y: Array, usable: Array) -> Branch | None:
    """The choice with parameters of its own that has had the least of its due, if any is short.

    A few poor results in a branch persuade the model of the whole that all of it is poor.
    """
    if not space.conditions.spec or usable[:-_PATIENCE].sum() < _PATIENCE:
        return None
    values = np.where(usable, y / 2, -np.inf)
    if values.max() - values[:-_PATIENCE].max() > _PROGRESS * values[usable].std():
        return None
    codes, shortfalls = space.to_codes(unit), {}
    for parent, code, children in space.conditions.branches():
        own, column = space.sizes[children], codes[:, parent]
        if space.numeric[parent] or own.prod() < _FEWEST_POINTS or code >= space.sizes[parent]:
            continue
        if column[values.argmax()] != code:
            due = (~np.isnan(column)).sum() / (2 * space.sizes[parent]) + 2 * min(len(own), 4)
            shortfalls[Branch(parent, code)] = (column == code).sum() / due
    least = min(shortfalls, key=shortfalls.__getitem__, default=None)
    return least if least is not None and shortfalls[least] < 1 else None
