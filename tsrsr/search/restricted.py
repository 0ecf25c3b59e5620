"""A region with stated restrictions, whose points are made inside it and not found by luck."""

from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from tsrsr.config import Config
from tsrsr.search.region import Feasible, Held, PoolRegion, Region, distinct, extended
from tsrsr.space import Space
from tsrsr.space.pool import PoolSpace
from tsrsr.space.programme import Programme
from tsrsr.space.projection import cleaned, repair
from tsrsr.support.arrays import Array

_LISTABLE = 500_000  # partial points, while listing those of a finite region
_REDRAWS = 6  # of a point that breaks an inequality, before it is mixed from corners
_RANDOM_CORNERS = 16


def make_region(space: Space, fixed: Held, feasible: Feasible, config: Config) -> Region:
    if isinstance(space, PoolSpace):
        return PoolRegion(space, fixed, feasible, config)
    return (RestrictedRegion if space.restrictions else Region)(space, fixed, feasible, config)


class RestrictedRegion(Region):
    def __init__(self, space: Space, fixed: Held, feasible: Feasible, config: Config):
        super().__init__(space, fixed, feasible, config)
        self._restrictions, self._columns = space.restrictions, space.restrictions.columns
        encoders = [self.encoders[j] for j in self._columns]
        self._ends = np.array([(e.low, e.high) for e in encoders], dtype=float).T
        self._rounders = {i: e.nearest for i, e in enumerate(encoders) if e.size < np.inf}
        if fixed.keys() & set(self._columns) and self._programme(exact=True).is_contradictory():
            raise ValueError(
                f"fixed holds {[space.names[j] for j in fixed]} where no point can keep "
                f"feasible={list(space.restrictions.spec)!r}. Hold them at other values."
            )
        self.polished = np.setdiff1d(self.polished, self._columns[list(self._rounders)])
        self._listed = self._list() if self.size < np.inf else None
        if self._listed is not None:
            self.size = len(self._listed)

    def _programme(self, *, exact: bool) -> Programme:
        optional = self.space.conditions.parents_first
        return Programme(self._restrictions, self.encoders, optional, exact=exact)

    def _list(self) -> Array | None:
        """All points, if there are few. A beginning that can't be completed is dropped at once."""
        restrictions, grid = self._restrictions, np.zeros((1, 0))
        optional = np.isin(self._columns, self.space.conditions.parents_first)
        matrix = np.zeros((len(restrictions.bounds), len(self.encoders)))
        matrix[:, self._columns] = restrictions.matrix
        checked = ~restrictions.matrix[:, optional].any(axis=1)
        matrix, bounds = matrix[checked], restrictions.bounds[checked]
        slack = restrictions.tolerance[checked]
        least = np.where(restrictions.is_equality[checked], bounds, -np.inf)
        terms = matrix * np.array([(e.low, e.high) for e in self.encoders]).T[:, None]
        for j, encoder in enumerate(self.encoders, start=1):
            if len(grid) * encoder.size > _LISTABLE:
                return None
            grid = extended(grid, encoder.codes())
            sums = grid @ matrix[:, :j].T
            fits = sums + terms.min(axis=0)[:, j:].sum(axis=1) <= bounds + slack
            fits &= sums + terms.max(axis=0)[:, j:].sum(axis=1) >= least - slack
            grid = grid[fits.all(axis=1)]
            for k, among in restrictions.counts:
                columns = self._columns[among[~optional[among]]]
                grid = grid[np.count_nonzero(grid[:, columns[columns < j]], axis=1) <= k]
        grid[~self.space.conditions.active(grid)] = np.nan
        return distinct(self.space.to_unit(grid[restrictions.holds(grid)]))

    def everything(self) -> Array:
        return super().everything() if self._listed is None else self._listed

    def to_codes(self, unit: Array) -> Array:
        codes = super().to_codes(unit)
        values = codes[:, self._columns]
        codes[:, self._columns] = cleaned(values, self._ends, self._restrictions.widths)
        return codes

    def snap(self, unit: Array) -> Array:
        unit = super().snap(unit)
        return self._placed(unit, self.to_codes(unit)[:, self._columns])

    def holding(self, unit: Array, j: int) -> Array:
        """Those that can be repaired without moving parameter j, which is the same in all."""
        unit, ends = super().snap(unit), self._ends.copy()
        codes = self.to_codes(unit)
        ends[:, self._columns == j] = np.fmax.reduce(codes[:, j], initial=-np.inf)
        unit = self._placed(unit, codes[:, self._columns], ends) if len(unit) else unit
        return unit[self._restrictions.holds(self.to_codes(unit))]

    def _placed(self, unit: Array, values: Array, ends: Array | None = None) -> Array:
        """The points with these values of the restricted parameters, once they are repaired."""
        values = repair(
            self._restrictions, values, self._ends if ends is None else ends, self._rounders
        )
        for j, column in zip(self._columns.tolist(), values.T, strict=True):
            active = ~np.isnan(column)
            unit[active, j] = self.space.encoders[j].to_unit(column[active])
        return super().snap(unit) if self.space.conditions.spec else unit

    @cached_property
    def _directions(self) -> Array:
        count = len(self._columns)
        random = np.random.default_rng(0).normal(size=(_RANDOM_CORNERS, count))
        return np.vstack([random, -np.ones(count), np.eye(count), -np.eye(count)])

    @cached_property
    def _blocks(self) -> list[tuple[Array, Array, Array]]:
        """Each set of linked parameters, with its restrictions' rows and its corners."""
        used = self._restrictions.matrix != 0
        corners = self._programme(exact=False).farthest(self._directions)
        labels = connected_components(used.T @ used)[1]
        blocks = []
        for label in np.unique(labels[used.any(axis=0)]):
            slots = np.flatnonzero(labels == label)
            scaled = corners[:, slots] / self._restrictions.widths[slots]
            first = np.unique(scaled.round(7), axis=0, return_index=True)[1]
            rows = np.flatnonzero(used[:, slots].any(axis=1))
            blocks.append((slots, rows, corners[first][:, slots]))
        return blocks

    @cached_property
    def _solutions(self) -> Array:
        """Points on the grid, for restrictions that rounding seldom meets."""
        return self._programme(exact=True).farthest(self._directions[:_RANDOM_CORNERS])

    def from_cube(self, cube: Array, rng: np.random.Generator) -> Array:
        restrictions, unit = self._restrictions, super().snap(self.stretched(cube))
        values = self.to_codes(unit)[:, self._columns]
        inactive, on_faces = np.isnan(values), self.config.on_faces
        for slots, rows, corners in self._blocks:
            mixed = np.arange(len(cube))
            if not restrictions.is_equality[rows].any():
                mixed = self._redraw(values, slots, rows, rng)
            spread = cube[mixed][:, self._columns[slots]]
            values[np.ix_(mixed, slots)] = _mixtures(corners, spread, on_faces, rng)
        for k, among in restrictions.counts:
            counts = np.where(
                rng.random(len(cube)) < on_faces, rng.integers(k + 1, size=len(cube)), k
            )
            kept = rng.random((len(cube), len(among))).argsort(axis=1) < counts.clip(1)[:, None]
            values[:, among] *= kept
        values[inactive] = np.nan
        unit = self._placed(unit, values)
        missed = ~restrictions.holds(self.to_codes(unit))
        if self._rounders and missed.mean() > 0.9 and len(self._solutions):
            values = self._solutions[rng.integers(len(self._solutions), size=missed.sum())]
            unit[missed] = self._placed(unit[missed], np.where(inactive[missed], np.nan, values))
        return unit

    def _redraw(self, values: Array, slots: Array, rows: Array, rng: np.random.Generator) -> Array:
        """Draw anew, in place, what breaks these inequalities. Gives the points that still do."""
        matrix, bounds = self._restrictions.matrix[rows], self._restrictions.bounds[rows]
        breaking = np.arange(len(values))
        for attempt in range(_REDRAWS + 1):
            for i in slots.tolist() if attempt else ():
                encoder = self.encoders[self._columns[i]]
                drawn = encoder.from_quantile(rng.random(len(breaking)))
                values[breaking, i] = np.where(np.isnan(values[breaking, i]), np.nan, drawn)
            breaking = breaking[(np.nan_to_num(values[breaking]) @ matrix.T > bounds).any(axis=1)]
        return breaking

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        if self._listed is not None:
            return self._listed[rng.choice(len(self._listed), min(count, int(self.size)), False)]
        return super().uniform(count, rng)

    def perturbed(self, start: Array, scale: Array, rng: np.random.Generator) -> Array:
        moved, columns = super().perturbed(start, scale, rng), self._columns
        zero = self.space.to_unit(self._zero[None])[0, columns]
        keeping = rng.random((len(start), 1)) < self.config.keep_face
        on_face = (start[:, columns] == zero) & keeping
        dropping = np.flatnonzero(rng.random(len(start)) < self.config.drop_part)
        on_face[dropping, rng.integers(len(columns), size=len(dropping))] = True
        moved[:, columns] = np.where(on_face, zero, moved[:, columns])
        return moved

    @cached_property
    def _zero(self) -> Array:
        return np.array([np.clip(0.0, encoder.low, encoder.high) for encoder in self.encoders])

    def tangent(self, point: Array) -> Array | None:
        restrictions, codes = self._restrictions, np.nan_to_num(self.to_codes(point[None])[0])
        values = codes[self._columns]
        misses = restrictions.matrix @ values - restrictions.bounds
        tight = restrictions.is_equality | (abs(misses) <= restrictions.tolerance)
        slopes = [
            e.width * (c if getattr(e, "log", False) else 1)
            for e, c in zip(self.space.encoders, codes, strict=True)
        ]
        normals = np.zeros((int(tight.sum()), len(codes)))
        normals[:, self._columns] = restrictions.matrix[tight]
        moves = np.ones(len(codes), dtype=bool)
        moves[self._columns] = (values != 0) & (self._ends[0] < values) & (values < self._ends[1])
        normals = (normals * slopes * moves)[:, self.polished]
        return np.diag(moves[self.polished] * 1.0) - np.linalg.pinv(normals) @ normals


def _mixtures(corners: Array, cube: Array, on_faces: float, rng: np.random.Generator) -> Array:
    """Random mixtures of corners. For a simplex they are uniform, apart from those on faces."""
    count, size = len(cube), min(len(corners), cube.shape[1] + 1)
    quantiles = np.column_stack([cube, rng.random(count)])[:, :size]
    weights = 1e-12 - np.log(np.maximum(1 - quantiles, 1e-12))
    parts = np.where(rng.random(count) < on_faces, rng.integers(1, size + 1, count), size)
    weights *= rng.random((count, size)).argsort(axis=1) < parts[:, None]
    if size < len(corners):
        weights = rng.permuted(np.pad(weights, ((0, 0), (0, len(corners) - size))), axis=1)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True) @ corners)
