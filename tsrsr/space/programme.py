"""Restrictions as a mixed-integer programme: whether any point keeps them, and the corners."""

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tsrsr.space.conditions import Conditions
from tsrsr.space.encoders import Encoder, LevelEncoder, RangeEncoder
from tsrsr.space.restrictions import Restrictions
from tsrsr.support.arrays import Array
from tsrsr.support.quiet import without_lines

_NODES = 2000  # A limit on time would make seeded runs differ.
_INFEASIBLE = 2
_SOLVER_TOLERANCE = 1e-7
_MOST_STEPS = 1e6  # A finer grid is taken for a range.
_DRAWS, _MOST_BRANCHES = 4000, 64  # random points that show which parameters are active together


def contradict(
    restrictions: Restrictions, encoders: Sequence[Encoder], conditions: Conditions
) -> bool:
    """Whether some restriction can be kept by no point that it applies to."""
    optional = np.isin(restrictions.columns, conditions.parents_first)
    if not Programme(restrictions, encoders, optional=optional).is_contradictory():
        return False
    if not optional.any():
        return True
    # Restrictions on branches that exclude each other need not hold at once.
    quantiles = np.random.default_rng(0).random((len(encoders), _DRAWS))
    codes = np.column_stack([e.from_quantile(q) for e, q in zip(encoders, quantiles, strict=True)])
    branches = np.unique(~conditions.active(codes)[:, restrictions.columns], axis=0)
    unmet = np.ones(len(restrictions.bounds), dtype=bool)
    for inactive in branches[:: -(-len(branches) // _MOST_BRANCHES)]:
        if not Programme(restrictions, encoders, inactive=inactive).is_contradictory():
            unmet &= ~restrictions.matrix[:, ~inactive].any(axis=1)
            if not unmet.any():
                return False
    return True


class Programme:
    """The restricted parameters, within ``encoders``.

    The masks are over those parameters. An ``optional`` one is relaxed to a range that holds 0,
    and an ``inactive`` one is 0. Without ``exact``, steps, levels and ``AtMost`` are left out.
    """

    def __init__(
        self,
        restrictions: Restrictions,
        encoders: Sequence[Encoder],
        *,
        optional: Array | bool = False,
        inactive: Array | bool = False,
        exact: bool = True,
    ):
        chosen = [encoders[j] for j in restrictions.columns.tolist()]
        low, high = np.array([(encoder.low, encoder.high) for encoder in chosen], dtype=float).T
        low, high = np.where(optional, [np.minimum(low, 0), high.clip(0)], [low, high])
        low, high = np.where(inactive, 0.0, [low, high])
        applies = (restrictions.matrix * ~np.broadcast_to(inactive, low.shape)).any(axis=1)
        self._low, self._width = low, high - low
        self._matrix, self._tolerance = (
            restrictions.matrix[applies],
            restrictions.tolerance[applies],
        )
        self._rest = restrictions.bounds[applies] - self._matrix @ low
        self._least = np.where(restrictions.is_equality[applies], self._rest, -np.inf)
        # The first variables are the parameters above their lower ends, in these units.
        self._unit = np.where(high > low, self._width, 1.0)
        self._upper: list[float] = (high > low).astype(float).tolist()
        self._is_whole = [False] * len(chosen)
        self._rows: list[tuple[dict[int, float], float, float]] = []
        if exact:
            for i in np.flatnonzero(~np.asarray(optional) & (high > low)).tolist():
                self._keep_to_values(i, chosen[i])
            for k, among in restrictions.counts:
                self._keep_to_count(k, among.tolist())
        sizes = abs(self._matrix * restrictions.widths).max(axis=1, initial=0)
        for row, least, rest, size in zip(
            self._matrix * self._unit, self._least, self._rest, sizes, strict=True
        ):
            terms = {i: row[i] / size for i in np.flatnonzero(row).tolist()}
            self._rows.append((terms, least / size, rest / size))

    def _flag(self) -> int:
        self._upper.append(1.0)
        self._is_whole.append(True)
        return len(self._upper) - 1

    def _keep_to_values(self, i: int, encoder: Encoder) -> None:
        if isinstance(encoder, LevelEncoder):
            places = (encoder.codes() - encoder.low) / self._width[i]
            flags = [self._flag() for _ in places]
            self._rows.append((dict.fromkeys(flags, 1.0), 1, 1))
            self._rows.append((dict(zip(flags, places, strict=True)) | {i: -1.0}, 0, 0))
        elif isinstance(encoder, RangeEncoder) and encoder.step and encoder.size < _MOST_STEPS:
            self._unit[i], self._upper[i], self._is_whole[i] = encoder.step, encoder.size - 1, True

    def _keep_to_count(self, k: int, among: list[int]) -> None:
        flags = [self._flag() for _ in among]
        self._rows.append((dict.fromkeys(flags, 1.0), 0, k))
        for i, flag in zip(among, flags, strict=True):
            low, unit = self._low[i], self._unit[i]
            for end, (least, most) in ((low + self._width[i], (-np.inf, 0)), (low, (0, np.inf))):
                self._rows.append(
                    ({i: 1.0, flag: -end / unit}, least - low / unit, most - low / unit)
                )

    def _solve(self, direction: Array) -> tuple[int, Array | None]:
        matrix = sparse.lil_matrix((len(self._rows), len(self._upper)))
        for r, (terms, _, _) in enumerate(self._rows):
            matrix[r, list(terms)] = list(terms.values())
        limits = np.reshape([row[1:] for row in self._rows], (-1, 2)).T
        gains = direction / np.maximum(self._upper[: len(direction)], 1)
        # HiGHS prints a line, whatever its options, each time that it mends a whole solution.
        with without_lines(b"HighsMipSolverData::") if any(self._is_whole) else nullcontext():
            found = milp(
                np.pad(-gains, (0, len(self._upper) - len(gains))),
                constraints=LinearConstraint(matrix.tocsc(), *limits) if self._rows else None,
                integrality=self._is_whole,
                bounds=Bounds(0, self._upper),
                options={"node_limit": _NODES, "mip_rel_gap": 0.1},
            )
        return found.status, found.x

    def is_contradictory(self) -> bool:
        return self._misses_narrowly() or self._solve(np.zeros(len(self._low)))[0] == _INFEASIBLE

    def _misses_narrowly(self) -> bool:
        """The linear part, magnified until the solver's tolerance is the restrictions' own."""
        if not len(self._matrix):
            return False
        sizes = self._tolerance / _SOLVER_TOLERANCE
        matrix = self._matrix / sizes[:, None]
        scale = abs(matrix).max(axis=0, initial=1e-300)
        limits = (self._least - self._tolerance) / sizes, (self._rest + self._tolerance) / sizes
        found = milp(
            np.zeros(len(scale)),
            constraints=LinearConstraint(matrix / scale, *limits),
            bounds=Bounds(0, self._width * scale),
        )
        return bool(found.status == _INFEASIBLE)

    def farthest(self, directions: Array) -> Array:
        """The codes of the points that lie farthest along these directions."""
        found = [x[: len(self._low)] for d in directions if (x := self._solve(d)[1]) is not None]
        above = np.reshape(found, (-1, len(self._low))) * self._unit
        return self._low + above.clip(0, self._width)
