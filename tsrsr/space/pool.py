"""A finite set of points, given as the rows of an array or a table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from tsrsr.space.dimensions import Categorical, Dimension, Real
from tsrsr.space.errors import blaming
from tsrsr.space.product import MAX_FEATURES, Space, fingerprints
from tsrsr.space.restrictions import Restriction, Restrictions
from tsrsr.support import checks
from tsrsr.support.arrays import Array
from tsrsr.support.versions import check_version

_BLOCK = 500_000  # entries converted at a time, so that a large pool is never held twice


class Pool:
    """A finite search space: asks return rows of this array or table.

    Parameters
    ----------
    rows : array_like of shape (n, d), or DataFrame
        The candidates, which are copied. A 1-D array is one parameter. A DataFrame's column
        names become the parameters' names, and ``ask(as_frame=True)`` gives its index back. Text
        columns are categories; with any, points are dicts.

    Examples
    --------
    >>> Pool([[0.1, 20], [0.2, 25], [0.4, 40]])
    Pool(3 rows, 2 columns)
    """

    def __init__(self, rows: Any):
        columns = list(getattr(rows, "columns", []))
        named = all(isinstance(c, str) for c in columns) and len(set(columns)) == len(columns)
        self.choices: dict[str, list[Any]] = {}  # of the text columns, whose rows hold indices
        self.index: Array | None = None  # the rows' labels, unless they are their positions
        self.index_names: list[Any] = [None]
        self.dtypes: dict[str, str] = {}  # of the columns that hold whole numbers or flags
        if columns and hasattr(rows, "index"):
            self.index_names = list(rows.index.names)
            if not np.array_equal(rows.index, np.arange(len(rows))):
                self.index = rows.index.to_numpy(copy=True)
            if named:
                self.dtypes = {c: str(t) for c, t in rows.dtypes.items() if t.kind in "biu"}
                rows = np.column_stack([self._codes(name, rows[name]) for name in columns])
        try:
            array = np.array(rows, dtype=float, order="C")
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"rows must be a rectangular array of numbers, or a DataFrame with a name for each "
                f"column: {error}"
            ) from None
        if array.ndim == 1:
            array = array[:, None]
        if array.ndim != 2 or not array.size:
            raise ValueError(f"rows must have shape (n, d) and not be empty, got {array.shape}.")
        self.names: list[str] = columns if columns and named else _numbered(array.shape[1])
        if not np.isfinite(array).all():
            i, j = np.argwhere(~np.isfinite(array))[0]
            column = repr(columns[j]) if columns else j
            raise ValueError(
                f"rows has {array[i, j]} at row {i}, column {column}. Fill or drop it."
            )
        array.flags.writeable = False
        self.rows: Array = array

    def _codes(self, name: str, column: Any) -> Array:
        try:
            return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))
        except (TypeError, ValueError):
            codes, found = column.factorize()
        choices = found.tolist()
        words = [c for c in choices if not checks.spells_number(c) and checks.as_number(c) is None]
        if words and 2 * len(words) < len(choices) and column.dtype != "category":
            raise ValueError(
                f"rows has {words[0]!r} at row {column.tolist().index(words[0])}, column {name!r}, "
                'among numbers. Correct it, or make the column astype("category").'
            )
        if len(choices) > MAX_FEATURES:
            raise ValueError(
                f"rows has {len(choices)} different texts in column {name!r}, and the limit is "
                f"{MAX_FEATURES}. If they are sample IDs, use set_index({name!r})."
            )
        self.choices[name] = choices
        return np.where(codes < 0, np.nan, codes)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"version": 1}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" not in state:
            state = vars(Pool([0])) | {
                "version": 1,
                "rows": state["rows"],
                "names": state["_names"],
            }
        check_version("Pool", state, 1)
        vars(self).update({name: value for name, value in state.items() if name != "version"})

    def __repr__(self) -> str:
        return f"Pool({self.rows.shape[0]} rows, {self.rows.shape[1]} columns)"


def _numbered(count: int) -> list[str]:
    return [f"x{j}" for j in range(count)]


class PoolSpace(Space):
    """The bounding box of a pool, in which only the pool's rows are ever suggested."""

    def __init__(
        self,
        space: Pool,
        conditions: Any = None,
        restrictions: Sequence[Restriction] = (),
        former: Mapping[str, Dimension] | None = None,
    ):
        if conditions:
            with blaming("conditions"):
                raise ValueError(
                    f"conditions is {conditions!r}, but a Pool has no branches. Give a dict."
                )
        self.pool = pool = space
        ends = zip(pool.names, pool.rows.min(axis=0), pool.rows.max(axis=0), strict=True)
        dimensions = {
            name: Categorical(pool.choices[name]) if name in pool.choices else Real(low, high)
            for name, low, high in ends
        }
        super().__init__(dimensions, None, restrictions, former)
        self.named, self.has_names = bool(pool.choices), pool.names != _numbered(len(pool.names))
        keys = np.concatenate([fingerprints(unit) for unit in self.blocks()])
        self.keys, self.distinct_rows = np.unique(keys, return_index=True)

    def contradicts(self, restrictions: Restrictions) -> bool:
        return not restrictions.holds(self.pool.rows).any()

    def blocks(self) -> Iterator[Array]:
        """All rows on the unit cube, a block at a time."""
        rows = self.pool.rows
        height = max(1, _BLOCK // rows.shape[1])
        for start in range(0, len(rows), height):
            yield self.to_unit(rows[start : start + height])

    def unit_rows(self, indices: Array) -> Array:
        return self.to_unit(self.pool.rows[indices])

    def positions(self, unit: Array) -> Array:
        """Where these points first stand in the pool, or −1."""
        keys = fingerprints(unit)
        at = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[at] == keys, self.distinct_rows[at], -1)

    def to_codes(self, unit: Array) -> Array:
        """The very rows of the pool, free of the rounding that scaling back would add."""
        return self.pool.rows[self.positions(unit)]

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"space": self.pool}
