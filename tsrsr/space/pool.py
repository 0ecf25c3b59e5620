"""A finite set of points, given as the rows of an array."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tsrsr.space.product import Space, fingerprints
from tsrsr.support.arrays import Array

_BLOCK = 500_000  # entries converted at a time, so that a large pool is never held twice


class Pool:
    """A finite search space: asks return rows of this array.

    Parameters
    ----------
    rows : array_like, shape (n, d)
        The candidates, which are copied. A 1-D array is one parameter. A DataFrame's column
        names become the parameters' names.

    Examples
    --------
    >>> Pool([[0.1, 20], [0.2, 25], [0.4, 40]])
    Pool(3 rows, 2 columns)
    """

    def __init__(self, rows: Any):
        try:
            array = np.array(rows, dtype=float, order="C")
        except (TypeError, ValueError) as error:
            raise ValueError(f"rows must be a rectangular array of numbers: {error}") from None
        if array.ndim == 1:
            array = array[:, None]
        if array.ndim != 2 or not array.size:
            raise ValueError(f"rows must have shape (n, d) and not be empty, got {array.shape}.")
        if not np.isfinite(array).all():
            i, j = np.argwhere(~np.isfinite(array))[0]
            raise ValueError(f"rows has {array[i, j]} at row {i}, column {j}. Fill or drop it.")
        array.flags.writeable = False
        self.rows: Array = array
        columns = list(getattr(rows, "columns", []))
        named = all(isinstance(c, str) for c in columns) and len(set(columns)) == array.shape[1]
        self.names: list[str] = columns if named else [f"x{j}" for j in range(array.shape[1])]

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(rows=state["rows"], names=state.get("names") or state["_names"])

    def __repr__(self) -> str:
        return f"Pool({self.rows.shape[0]} rows, {self.rows.shape[1]} columns)"


class PoolSpace(Space):
    """The bounding box of a pool, in which only the pool's rows are ever suggested."""

    def __init__(self, pool: Pool, conditions: Any = None):
        super().__init__(zip(pool.rows.min(axis=0), pool.rows.max(axis=0), strict=True), conditions)
        self.pool, self.names = pool, pool.names
        self.dimensions = dict(zip(self.names, self.dimensions.values(), strict=True))
        keys = np.concatenate([fingerprints(unit) for unit in self.blocks()])
        self.keys, self.distinct_rows = np.unique(keys, return_index=True)

    def blocks(self) -> Iterator[Array]:
        """All rows on the unit cube, a block at a time."""
        rows = self.pool.rows
        height = max(1, _BLOCK // rows.shape[1])
        for start in range(0, len(rows), height):
            yield self.to_unit(rows[start : start + height])

    def unit_rows(self, indices: Array) -> Array:
        return self.to_unit(self.pool.rows[indices])

    def to_codes(self, unit: Array) -> Array:
        """The very rows of the pool, free of the rounding that scaling back would add."""
        return self.pool.rows[self.distinct_rows[np.searchsorted(self.keys, fingerprints(unit))]]

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"space": self.pool}
