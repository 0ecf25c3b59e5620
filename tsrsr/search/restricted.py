"""A region with stated restrictions, whose points are made inside it and not found by luck."""

import math
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from tsrsr.config import Config
from tsrsr.search.region import (
    EmptyRegionError,
    Feasible,
    Held,
    PoolRegion,
    Region,
    distinct,
    extended,
)
from tsrsr.space import Space
from tsrsr.space.balances import Balances
from tsrsr.space.pool import PoolSpace
from tsrsr.space.programme import Programme, contradict
from tsrsr.space.projection import cleaned, repair
from tsrsr.support.arrays import Array

_LISTABLE = 500_000  # partial points, while listing those of a finite region
_REDRAWS = 6  # of a point that breaks an inequality, before it is mixed from corners
_RANDOM_CORNERS = 16
_MOST_BRANCHES = 8  # whose corners one draw looks for. The others' points are only repaired.


def make_region(space: Space, fixed: Held, feasible: Feasible, config: Config) -> Region:
    if isinstance(space, PoolSpace):
        return PoolRegion(space, fixed, feasible, config)
    return (RestrictedRegion if len(space.restrictions.columns) else Region)(
        space, fixed, feasible, config
    )


class RestrictedRegion(Region):
    def __init__(self, space: Space, fixed: Held, feasible: Feasible, config: Config):
        super().__init__(space, fixed, feasible, config)
        self._restrictions, self._columns = space.restrictions, space.restrictions.columns
        encoders = [self.encoders[j] for j in self._columns]
        self._ends = np.array([(e.low, e.high) for e in encoders], dtype=float).T
        self._rounders = {i: e.nearest for i, e in enumerate(encoders) if e.size < np.inf}
        if fixed.keys() & set(self._columns) and contradict(
            self._restrictions, self.encoders, space.conditions
        ):
            raise EmptyRegionError(
                f"fixed holds {[space.names[j] for j in fixed]} where no point can keep "
                f"feasible={list(space.restrictions.spec)!r}. Hold them at other values."
            )
        self._balances = Balances(self._restrictions, self.sizes)
        self._blocks: dict[bytes, list[tuple[Array, Array, Array]]] = {}
        self._solutions: dict[bytes, Array] = {}
        decided = np.append(self._columns[list(self._rounders)], self._balances.columns)
        self.polished = np.setdiff1d(self.polished, decided)
        self.size = math.prod(np.delete(self.sizes, self._balances.columns).tolist())
        self._listed = self._list() if self.size < np.inf else None
        if self._listed is not None:
            self.size = len(self._listed)

    def _list(self) -> Array | None:
        """All points, if there are few. A beginning that can't be completed is dropped at once."""
        restrictions, grid = self._restrictions, np.zeros((1, 0))
        optional = np.isin(self._columns, self.space.conditions.parents_first)
        chosen = np.delete(np.arange(len(self.encoders)), self._balances.columns)
        order = np.append(chosen, self._balances.columns)
        matrix = np.zeros((len(restrictions.bounds), len(order)))
        matrix[:, self._columns] = restrictions.matrix
        checked = ~restrictions.matrix[:, optional].any(axis=1)
        matrix, bounds = matrix[checked][:, order], restrictions.bounds[checked]
        slack = restrictions.tolerance[checked]
        least = np.where(restrictions.is_equality[checked], bounds, -np.inf)
        terms = matrix * np.array([(e.low, e.high) for e in self.encoders]).T[:, None, order]
        for j, encoder in enumerate((self.encoders[k] for k in chosen), start=1):
            if len(grid) * encoder.size > _LISTABLE:
                return None
            grid = extended(grid, encoder.codes())
            sums = grid @ matrix[:, :j].T
            fits = sums + terms.min(axis=0)[:, j:].sum(axis=1) <= bounds + slack
            fits &= sums + terms.max(axis=0)[:, j:].sum(axis=1) >= least - slack
            grid = grid[fits.all(axis=1)]
            for k, among in restrictions.counts:
                counted = np.isin(chosen[:j], self._columns[among[~optional[among]]])
                grid = grid[np.count_nonzero(grid[:, counted], axis=1) <= k]
        grid = np.pad(grid, ((0, 0), (0, len(order) - len(chosen))))[:, order.argsort()]
        active = self.space.conditions.active
        grid = self._balances.solved(np.where(active(grid), grid, np.nan))
        values = grid[:, self._columns].clip(*self._ends)
        grid[:, self._columns] = values
        return distinct(self.space.to_unit(grid[restrictions.holds(grid)]))

    def everything(self) -> Array:
        return super().everything() if self._listed is None else self._listed

    def to_codes(self, unit: Array) -> Array:
        codes = super().to_codes(unit)
        values = self._balances.exact(codes)[:, self._columns]
        codes[:, self._columns] = cleaned(values, self._ends, self._restrictions.widths)
        return codes

    def snap(self, unit: Array) -> Array:
        unit = super().snap(unit)
        return self._placed(unit, self.to_codes(unit)[:, self._columns])

    def making_room(self, unit: Array, j: int) -> tuple[Array, Array]:
        """The points with other parameters moved so that j keeps its value, and for which it can.

        The others may come to lie between their steps, so these are not points to run.
        """
        unit, held = super().snap(unit), np.flatnonzero(self._columns == j)
        codes = self.to_codes(unit)
        broken = ~self._restrictions.holds(codes)
        if broken.any():
            values = codes[broken][:, self._columns]
            values = repair(self._restrictions, values, self._ends, {}, *held[:1].tolist())
            codes[np.ix_(broken, self._columns)] = values
        return self.space.to_unit(codes), self._restrictions.holds(codes)

    def _placed(self, unit: Array, values: Array) -> Array:
        """The points with these values of the restricted parameters, once they are repaired."""
        codes = np.zeros(unit.shape)
        codes[:, self._columns] = repair(self._restrictions, values, self._ends, self._rounders)
        codes = self._balances.exact(codes)
        for j in self._columns.tolist():
            active = ~np.isnan(codes[:, j])
            unit[active, j] = self.space.encoders[j].to_unit(codes[active, j])
        return super().snap(unit) if self.space.conditions.spec else unit

    @cached_property
    def _directions(self) -> Array:
        count = len(self._columns)
        random = np.random.default_rng(0).normal(size=(_RANDOM_CORNERS, count))
        return np.vstack([random, -np.ones(count), np.eye(count), -np.eye(count)])

    def _blocks_of(self, inactive: Array) -> list[tuple[Array, Array, Array]]:
        """Each set of linked parameters of a branch, with its restrictions' rows and corners."""
        if inactive.tobytes() not in self._blocks:
            programme = Programme(self._restrictions, self.encoders, inactive=inactive, exact=False)
            corners, blocks = programme.farthest(self._directions), []
            used = (self._restrictions.matrix != 0) & ~inactive
            labels = connected_components(used.T @ used)[1]
            for label in np.unique(labels[used.any(axis=0)]) if len(corners) else ():
                slots = np.flatnonzero(labels == label)
                scaled = corners[:, slots] / self._restrictions.widths[slots]
                first = np.unique(scaled.round(7), axis=0, return_index=True)[1]
                rows = np.flatnonzero(used[:, slots].any(axis=1))
                blocks.append((slots, rows, corners[first][:, slots]))
            self._blocks[inactive.tobytes()] = blocks
        return self._blocks[inactive.tobytes()]

    def _solutions_of(self, inactive: Array) -> Array:
        """Points of a branch on the grid, for restrictions that rounding seldom meets."""
        if inactive.tobytes() not in self._solutions:
            programme = Programme(self._restrictions, self.encoders, inactive=inactive)
            found = programme.farthest(self._directions[:_RANDOM_CORNERS])
            self._solutions[inactive.tobytes()] = np.where(inactive, np.nan, found)
        return self._solutions[inactive.tobytes()]

    def from_cube(self, cube: Array, rng: np.random.Generator) -> Array:
        unit = super().snap(self.stretched(cube))
        values = self.to_codes(unit)[:, self._columns]
        inactive = np.isnan(values)
        branches, counts = np.unique(inactive, axis=0, return_counts=True)
        branches = branches[np.argsort(-counts, kind="stable")[:_MOST_BRANCHES]]
        members = [(branch, (inactive == branch).all(axis=1)) for branch in branches]
        for branch, rows in members:
            values[rows] = self._inside(values[rows], cube[rows], branch, rng)
        for k, among in self._restrictions.counts:
            is_on_face = rng.random(len(cube)) < self.config.on_faces
            counts = np.where(is_on_face, rng.integers(k + 1, size=len(cube)), k)
            kept = rng.random((len(cube), len(among))).argsort(axis=1) < counts.clip(1)[:, None]
            values[:, among] *= kept
        unit = self._placed(unit, values)
        missed = ~self._restrictions.holds(self.to_codes(unit))
        for branch, rows in members if self._rounders else ():
            if missed[rows].mean() > 0.9 and len(known := self._solutions_of(branch)):
                values = known[rng.integers(len(known), size=(rows & missed).sum())]
                unit[rows & missed] = self._placed(unit[rows & missed], values)
        return unit

    def _inside(
        self, values: Array, cube: Array, inactive: Array, rng: np.random.Generator
    ) -> Array:
        """Values of one branch that keep its linear restrictions."""
        for slots, rows, corners in self._blocks_of(inactive):
            mixed = np.arange(len(cube))
            if not self._restrictions.is_equality[rows].any():
                mixed = self._redraw(values, slots, rows, rng)
            spread = cube[mixed][:, self._columns[slots]]
            values[np.ix_(mixed, slots)] = _mixtures(corners, spread, self.config.on_faces, rng)
        return values

    def _redraw(self, values: Array, slots: Array, rows: Array, rng: np.random.Generator) -> Array:
        """Draw anew, in place, what breaks these inequalities. Gives the points that still do."""
        matrix, bounds = self._restrictions.matrix[rows], self._restrictions.bounds[rows]
        breaking = np.arange(len(values))
        for attempt in range(_REDRAWS + 1):
            for i in slots.tolist() if attempt else ():
                encoder = self.encoders[self._columns[i]]
                values[breaking, i] = encoder.from_quantile(rng.random(len(breaking)))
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
