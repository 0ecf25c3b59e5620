"""The part of a space that an ask may choose from, and random points in it."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tsrsr.config import Config
from tsrsr.space import Space
from tsrsr.space.dimensions import Dimension
from tsrsr.space.encoders import LevelEncoder, NumberEncoder, encoder_of
from tsrsr.space.pool import PoolSpace
from tsrsr.space.product import fingerprints
from tsrsr.support.arrays import Array

Feasible = Sequence[Callable[[Any], bool]]
Held = dict[int, Dimension]  # the codes that each of these columns is held to


class EmptyRegionError(ValueError):
    """What is held leaves no point."""


class Region:
    """A space, less what ``fixed`` and ``feasible`` rule out. Points are on the unit cube."""

    def __init__(self, space: Space, fixed: Held, feasible: Feasible, config: Config):
        self.space, self.fixed, self.feasible, self.config = space, fixed, feasible, config
        self._parts: dict[int, Any] = {j: encoder_of(part) for j, part in fixed.items()}
        self.encoders = [self._parts.get(j, encoder) for j, encoder in enumerate(space.encoders)]
        self.low, self.high = np.zeros(len(space.names)), np.ones(len(space.names))
        for j, part in self._parts.items():
            ends = np.array([part.low, part.high], dtype=float)
            self.low[j], self.high[j] = space.encoders[j].to_unit(ends)
        self.sizes = np.array([float(encoder.size) for encoder in self.encoders])
        self.size = math.prod(self.sizes.tolist())
        self.polished = np.flatnonzero((self.sizes >= config.polished_from) & space.numeric)

    def _held(self, j: int, unit: Array) -> Array:
        """The codes nearest to these values of a fixed column."""
        part: NumberEncoder = self._parts[j]
        return part.nearest(self.space.encoders[j].from_unit(unit))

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
            unit[:, j] = self.space.encoders[j].to_unit(self._held(j, unit[:, j]))
        codes = self.to_codes(unit)
        moved = np.isfinite(self.sizes) | np.isnan(codes)
        return np.where(moved, self.space.to_unit(codes), unit)

    def keeps_fixed(self, codes: Array) -> Array:
        kept = np.ones(len(codes), dtype=bool)
        for j, part in self._parts.items():
            kept &= part.excess(codes[:, j]) == 0
        return kept

    def allows(self, unit: Array) -> Array:
        allowed = np.ones(len(unit), dtype=bool)
        if len(unit) and (self.feasible or self.space.restrictions):
            codes = self.to_codes(unit)
            allowed = self.space.restrictions.holds(codes)
            for feasible in self.feasible:
                allowed[allowed] = [bool(feasible(x)) for x in self.space.points(codes[allowed])]
        return allowed

    def tangent(self, point: Array) -> Array | None:
        """What projects a step in the polished columns onto the point's face, if it has one."""
        return None

    def everything(self) -> Array:
        """Every point of a finite region, feasible or not."""
        grid = np.zeros((1, 0))
        for encoder in self.encoders:
            grid = extended(grid, encoder.codes())
        return distinct(self.snap(self.space.to_unit(grid)))

    def stretched(self, cube: Array) -> Array:
        cube = cube.copy()
        for j, encoder in enumerate(self.encoders):
            if j in self.fixed or isinstance(encoder, LevelEncoder):
                cube[:, j] = self.space.encoders[j].to_unit(encoder.from_quantile(cube[:, j]))
        return cube

    def from_cube(self, cube: Array, rng: np.random.Generator) -> Array:
        """Stretch points of the unit cube over the region."""
        return self.snap(self.stretched(cube))

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        return self.from_cube(rng.random((count, len(self.low))), rng)

    def around(self, anchors: Array, scale: Array, count: int, rng: np.random.Generator) -> Array:
        """Perturbations of the anchors at many scales, shaped by the lengthscales ``scale``."""
        start = anchors[rng.integers(len(anchors), size=count)]
        return self.snap(self.perturbed(start, scale, rng))

    def perturbed(self, start: Array, scale: Array, rng: np.random.Generator) -> Array:
        count, d = start.shape
        finest, coarsest = np.log(self.config.local_steps)
        reach = np.exp(rng.uniform(finest, coarsest, (count, 1)))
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
        return np.where(redrawn, rng.random((count, d)), start + step)


class PoolRegion(Region):
    """The rows of a pool."""

    space: PoolSpace

    def __init__(self, space: PoolSpace, fixed: Held, feasible: Feasible, config: Config):
        super().__init__(space, fixed, feasible, config)
        self.polished = np.array([], dtype=int)
        self.size = len(self._rows)
        if not self.size:
            names = [space.names[j] for j in fixed]
            raise EmptyRegionError(
                f"fixed holds {names} at values that no row of the Pool has. Widen it."
            )

    @cached_property
    def _rows(self) -> Array:
        rows, restrictions = self.space.distinct_rows, self.space.restrictions
        if not self.fixed and not restrictions:
            return rows
        codes = self.space.pool.rows[rows]
        return rows[self.keeps_fixed(codes) & restrictions.holds(codes)]

    def to_codes(self, unit: Array) -> Array:
        return self.space.to_codes(unit)

    def snap(self, unit: Array) -> Array:
        unit = unit[self.space.positions(unit) >= 0]
        return unit[self.keeps_fixed(self.to_codes(unit))]

    def everything(self) -> Array:
        return self.space.unit_rows(np.sort(self._rows))

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        return self.space.unit_rows(rng.choice(self._rows, min(count, len(self._rows)), False))

    def from_cube(self, cube: Array, rng: np.random.Generator) -> Array:
        rows = self.uniform(2000, rng)
        features = self.space.features(rows)
        norms = np.einsum("ij,ij->i", features, features)
        targets = self.space.features(np.minimum(cube, 1 - 1e-9))
        return rows[[(norms - 2 * features @ target).argmin() for target in targets]]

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
        return self.snap(self.space.unit_rows(np.argsort(distance2)[np.unique(ranks)]))


def extended(grid: Array, axis: Array) -> Array:
    """Every row of the grid, with each of these values in a further column."""
    return np.column_stack([np.repeat(grid, len(axis), axis=0), np.tile(axis, len(grid))])


def distinct(unit: Array) -> Array:
    """The rows without repeats, in their order."""
    keys = fingerprints(unit)
    order = keys.argsort()  # A stable sort would be several times slower.
    ordered = keys[order]
    repeats = ordered[1:] == ordered[:-1]
    if not repeats.any():
        return unit
    return unit[np.sort(np.minimum.reduceat(order, np.flatnonzero(np.append(True, ~repeats))))]


def is_new(unit: Array, taken: Array) -> Array:
    return ~contains(np.sort(fingerprints(taken)), fingerprints(unit))


def contains(ordered: Array, keys: Array) -> Array:
    """Which keys are in a sorted array. ``np.isin`` would sort or hash it all again."""
    if not len(ordered):
        return np.zeros(len(keys), dtype=bool)
    return np.asarray(ordered.take(ordered.searchsorted(keys), mode="clip") == keys)
