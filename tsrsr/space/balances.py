"""Parameters that make up the rest, such as the water in a blend of stepped shares."""

import math

import numpy as np

from tsrsr.space.restrictions import Restrictions
from tsrsr.support.arrays import Array


class Balances:
    """Each is the only continuous parameter of an equality, so the others decide its value.

    Sums in another order would give it other last digits, and one blend would look like many.
    """

    def __init__(self, restrictions: Restrictions, sizes: Array):
        self._restrictions, self._rows = restrictions, {}
        for r in np.flatnonzero(restrictions.is_equality).tolist():
            free = np.flatnonzero(restrictions.matrix[r] * np.isinf(sizes[restrictions.columns]))
            if len(free) == 1:
                self._rows[int(free[0])] = r
        self.columns = restrictions.columns[list(self._rows)]

    def solved(self, codes: Array) -> Array:
        """A copy in which the active balances have their values, whatever they were."""
        restrictions, codes = self._restrictions, codes.copy()
        for j, (i, r) in zip(self.columns.tolist(), self._rows.items(), strict=True):
            row, others = restrictions.matrix[r], np.nan_to_num(codes[:, restrictions.columns])
            others[:, i] = 0.0
            terms = np.ascontiguousarray(others * row)
            rest = (restrictions.bounds[r] - terms.sum(axis=1)) / row[i]
            size = restrictions.widths[i] + abs(restrictions.bounds[r] / row[i])
            short = rest.round(13 - math.ceil(math.log10(size)))
            rest = np.where(abs(short - rest) < 2e-15 * size, short, rest) + 0.0
            codes[:, j] = np.where(np.isnan(codes[:, j]), np.nan, rest)
        return codes

    def exact(self, codes: Array) -> Array:
        """With a balance that is off by rounding alone put right. A weighed one stays."""
        if not self._rows:
            return codes
        slots, rows = list(self._rows), list(self._rows.values())
        reach = np.zeros(codes.shape[1])
        reach[self.columns] = self._restrictions.tolerance[rows]
        reach[self.columns] /= abs(self._restrictions.matrix[rows, slots])
        solved = self.solved(codes)
        return np.where(abs(solved - codes) <= reach, solved, codes)
