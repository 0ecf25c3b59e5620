"""Notices when the best branch has stalled while another has hardly been tried."""

import numpy as np

from tsrsr.config import Config
from tsrsr.space import Space
from tsrsr.support.arrays import Array

_FEWEST_POINTS = 50  # A smaller branch would soon have only replicates to offer.


def neglected_branch(
    space: Space, unit: Array, y: Array, usable: Array, config: Config
) -> tuple[int, int] | None:
    """The column and code of the choice that has had the least of the evaluations due to it.

    A few poor results in a branch persuade the model of the whole that all of it is poor.
    So each choice with parameters of its own is due half an even share, and two for each of those.
    """
    patience = config.branch_patience
    if not space.conditions.spec or usable[:-patience].sum() < patience:
        return None
    values = np.where(usable, y / 2, -np.inf)
    if values.max() - values[:-patience].max() > config.branch_progress * values[usable].std():
        return None
    codes, shortfalls = space.to_codes(unit), {}
    for parent, code, children in space.conditions.branches():
        own, column = space.sizes[children], codes[:, parent]
        if space.numeric[parent] or own.prod() < _FEWEST_POINTS or code >= space.sizes[parent]:
            continue
        if column[values.argmax()] != code:
            due = (~np.isnan(column)).sum() / (2 * space.sizes[parent]) + 2 * min(len(own), 4)
            shortfalls[parent, code] = (column == code).sum() / due
    least = min(shortfalls, key=shortfalls.__getitem__, default=None)
    return least if least is not None and shortfalls[least] < 1 else None
