"""Restrictions as a mixed-integer programme: whether any point keeps them, and the corners."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tsrsr.space.encoders import Encoder, LevelEncoder, RangeEncoder
from tsrsr.space.restrictions import Restrictions
from tsrsr.support.arrays import Array

_NODES = 2000  # A limit on time would make seeded runs differ.
_INFEASIBLE = 2


class Programme:
    """The restricted parameters, within ``encoders``. Those in ``optional`` may be inactive.

    The first variables are the parameters, from 0 to 1. With ``exact``, more follow for steps,
    levels and ``AtMost``. The values of an optional parameter are always relaxed to a range.
    """

    def __init__(
        self,
        restrictions: Restrictions,
        encoders: Sequence[Encoder],
        optional: Sequence[int],
        *,
        exact: bool,
    ):
        chosen = [encoders[j] for j in restrictions.columns.tolist()]
        relaxed = np.isin(restrictions.columns, optional)
        low, high = np.array([(encoder.low, encoder.high) for encoder in chosen], dtype=float).T
        low, high = (
            np.where(relaxed, np.minimum(low, 0), low),
            np.where(relaxed, high.clip(0), high),
        )
        self._low, self._width = low, high - low
        self._upper = [1.0] * len(chosen)
        self._rows: list[tuple[dict[int, float], float, float]] = []
        for row, bound, is_equality in zip(
            restrictions.matrix, restrictions.bounds, restrictions.is_equality, strict=True
        ):
            size = abs(row * restrictions.widths).max()
            terms = {int(i): row[i] * self._width[i] / size for i in np.flatnonzero(row)}
            rest = (bound - row @ low) / size
            self._rows.append((terms, rest if is_equality else -np.inf, rest))
        if not exact:
            return
        for i in np.flatnonzero(~relaxed & (high > low)).tolist():
            self._keep_to_values(i, chosen[i])
        for k, among in restrictions.counts:
            flags = [self._whole(1) for _ in among]
            self._rows.append((dict.fromkeys(flags, 1.0), 0, k))
            for i, flag in zip(among.tolist(), flags, strict=True):
                size = restrictions.widths[i]
                for end, limits in ((high[i], (-np.inf, 0)), (low[i], (0, np.inf))):
                    terms = {i: self._width[i] / size, flag: -end / size}
                    self._rows.append((terms, limits[0] - low[i] / size, limits[1] - low[i] / size))

    def _whole(self, upper: float) -> int:
        self._upper.append(upper)
        return len(self._upper) - 1

    def _keep_to_values(self, i: int, encoder: Encoder) -> None:
        if isinstance(encoder, LevelEncoder):
            places = (encoder.codes() - encoder.low) / self._width[i]
            flags = [self._whole(1) for _ in places]
            self._rows.append((dict.fromkeys(flags, 1.0), 1, 1))
            self._rows.append((dict(zip(flags, places, strict=True)) | {i: -1.0}, 0, 0))
        elif isinstance(encoder, RangeEncoder) and encoder.step and encoder.size < 1e6:
            steps = self._whole(encoder.size - 1)
            self._rows.append(({i: self._width[i] / encoder.step, steps: -1.0}, 0, 0))

    def _solve(self, direction: Array) -> tuple[int, Array | None]:
        matrix = sparse.lil_matrix((len(self._rows), len(self._upper)))
        for r, (terms, _, _) in enumerate(self._rows):
            matrix[r, list(terms)] = list(terms.values())
        limits = np.reshape([row[1:] for row in self._rows], (-1, 2)).T
        found = milp(
            np.pad(-direction, (0, len(self._upper) - len(direction))),
            constraints=LinearConstraint(matrix.tocsc(), *limits) if self._rows else None,
            integrality=np.arange(len(self._upper)) >= len(direction),
            bounds=Bounds(0, self._upper),
            options={"node_limit": _NODES, "mip_rel_gap": 0.1},
        )
        return found.status, found.x

    def is_contradictory(self) -> bool:
        return self._solve(np.zeros(len(self._low)))[0] == _INFEASIBLE

    def farthest(self, directions: Array) -> Array:
        """The codes of the points that lie farthest along these directions."""
        found = [x[: len(self._low)] for d in directions if (x := self._solve(d)[1]) is not None]
        return self._low + np.reshape(found, (-1, len(self._low))).clip(0, 1) * self._width
