"""The part of a space that an ask may choose from, and random points in it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from tsrsr.space import Integer, Real, Space
from tsrsr.space.encoders import RangeEncoder
from tsrsr.space.pool import PoolSpace
from tsrsr.space.product import fingerprints
from tsrsr.support.arrays import Array

_FINEST_STEP, _COARSEST_STEP = 3e-4, 0.5
_POLISHED_FROM = 50  # A discrete parameter with this many values is smooth enough to polish.


class Region:
    """A space, less what ``fixed`` and ``feasible`` rule out. Points are on the unit cube."""

    def __init__(
        self,
        space: Space,
        fixed: dict[int, Real | Integer],
        feasible: Callable[[Any], bool] | None,
    ):
        self.space, self.fixed, self.feasible = space, fixed, feasible
        self._encoders = space.encoders
        self._parts = {j: RangeEncoder(part) for j, part in fixed.items()}
        self.low, self.high = np.zeros(len(space.names)), np.ones(len(space.names))
        self.sizes = space.sizes.copy()
        for j, part in self._parts.items():
            ends = np.array([part.low, part.high], dtype=float)
            self.low[j], self.high[j] = self._encoders[j].to_unit(ends)
            self.sizes[j] = part.size
        self.size = math.prod(self.sizes.tolist())
        self.polished = np.flatnonzero((self.sizes >= _POLISHED_FROM) & ~space.categorical)

    def _held(self, j: int, unit: Array) -> Array:
        """The codes nearest to these values of a fixed column."""
        part, encoder = self._parts[j], self._encoders[j]
        codes = np.clip(encoder.from_unit(unit), part.low, part.high)
        return codes if part.step is None else part.on_grid(np.rint((codes - part.low) / part.step))

    def to_codes(self, unit: Array) -> Array:
        codes = self.space.to_codes(unit)
        for j in self.fixed:
            codes[:, j] = np.where(np.isnan(codes[:, j]), np.nan, self._held(j, unit[:, j]))
        return codes

    def snap(self, unit: Array) -> Array:
        """Move each row to the nearest point that could be run."""
        if not self.fixed:
            return self.space.snap(unit)
        unit = np.clip(unit, 0.0, 1.0)
        for j in self.fixed:
            unit[:, j] = self._encoders[j].to_unit(self._held(j, unit[:, j]))
        codes = self.to_codes(unit)
        moved = np.isfinite(self.sizes) | np.isnan(codes)
        return np.where(moved, self.space.to_unit(codes), unit)

    def allows(self, unit: Array) -> Array:
        if self.feasible is None or not len(unit):
            return np.ones(len(unit), dtype=bool)
        return np.array([bool(self.feasible(x)) for x in self.space.points(self.to_codes(unit))])

    def everything(self) -> Array:
        """Every point of a finite region, feasible or not."""
        axes = [
            encoder.to_unit(self._parts.get(j, encoder).codes())
            for j, encoder in enumerate(self._encoders)
        ]
        grid = np.zeros((1, 0))
        for axis in axes:
            grid = np.column_stack([np.repeat(grid, len(axis), axis=0), np.tile(axis, len(grid))])
        return distinct(self.snap(grid))

    def from_cube(self, cube: Array, rng: np.random.Generator) -> Array:
        """Stretch points of the unit cube over the region."""
        cube = cube.copy()
        for j, part in self._parts.items():
            cube[:, j] = self._encoders[j].to_unit(part.from_unit(cube[:, j]))
        return self.snap(cube)

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_cube(rng.random((count, len(self.low))), rng)

    def around(self, anchors: Array, scale: Array, count: int, rng: np.random.Generator) -> Array:
        """Perturbations of the anchors at many scales, shaped by the lengthscales ``scale``."""
        d = len(self.low)
        start = anchors[rng.integers(len(anchors), size=count)]
        reach = np.exp(rng.uniform(np.log(_FINEST_STEP), np.log(_COARSEST_STEP), (count, 1)))
        shape = np.clip(scale / np.exp(np.log(scale).mean()), 0.1, 10.0)
        step = reach * shape * rng.standard_normal((count, d))

        # Half move only a few coordinates: in many dimensions, moving all rarely helps.
        few = rng.random((count, 1)) < 0.5
        moves = rng.random((count, d)) < 1 / d
        moves[np.arange(count), rng.integers(d, size=count)] = True
        step *= ~few | moves
        # A small step would leave a discrete parameter where it is, and a category has no
        # neighbours, so these jump instead.
        jumps = moves & few & (rng.random((count, 1)) < 0.5)
        step += jumps * np.sign(step) / self.sizes
        step[:, self.space.categorical] = 0.0
        redrawn = jumps & (self.space.categorical | (rng.random((count, 1)) < 0.5))
        return self.snap(np.where(redrawn, rng.random((count, d)), start + step))


class PoolRegion(Region):
    """The rows of a pool."""

    space: PoolSpace

    def __init__(self, space: PoolSpace, feasible: Callable[[Any], bool] | None):
        super().__init__(space, {}, feasible)
        self.size = len(space.distinct_rows)
        self.polished = np.array([], dtype=int)

    def snap(self, unit: Array) -> Array:
        return unit[contains(self.space.keys, fingerprints(unit))]

    def everything(self) -> Array:
        return self.space.unit_rows(np.sort(self.space.distinct_rows))

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        count = min(count, len(self.space.distinct_rows))
        return self.space.unit_rows(rng.choice(self.space.distinct_rows, count, replace=False))

    def from_cube(self, cube: Array, rng: np.random.Generator) -> Array:
        rows = self.uniform(2000, rng)
        norms = np.einsum("ij,ij->i", rows, rows)
        return rows[[(norms - 2 * rows @ target).argmin() for target in cube]]

    def around(self, anchors: Array, scale: Array, count: int, rng: np.random.Generator) -> Array:
        """The rows nearest to the anchors, and a thinning sample of those further out."""
        weighted = anchors / scale**2
        offsets = np.einsum("ij,ij->i", weighted, anchors)
        distance2 = np.concatenate(
            [
                (block**2 @ scale**-2.0) + (offsets - 2 * block @ weighted.T).min(axis=1)
                for block in self.space.blocks()
            ]
        )
        ranks = np.geomspace(1, len(distance2), count) * rng.uniform(0.7, 1.0, count)
        ranks = np.append(ranks.astype(int), np.arange(min(count // 2, len(distance2))))
        return self.space.unit_rows(np.argsort(distance2)[np.unique(ranks)])


def make_region(
    space: Space, fixed: dict[int, Real | Integer], feasible: Callable[[Any], bool] | None
) -> Region:
    if not isinstance(space, PoolSpace):
        return Region(space, fixed, feasible)
    if fixed:
        names = [space.names[j] for j in fixed]
        raise ValueError(f"fixed holds {names}, but a Pool has no free parameters. Use feasible=.")
    return PoolRegion(space, feasible)


def distinct(unit: Array) -> Array:
    """The rows without repeats, in their order."""
    return unit[np.sort(np.unique(fingerprints(unit), return_index=True)[1])]


def is_new(unit: Array, taken: Array) -> Array:
    return ~contains(np.sort(fingerprints(taken)), fingerprints(unit))


def contains(ordered: Array, keys: Array) -> Array:
    """Which keys are in a sorted array. ``np.isin`` would sort or hash it all again."""
    return np.asarray(ordered.searchsorted(keys, "right") > ordered.searchsorted(keys))
