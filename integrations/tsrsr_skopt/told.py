"""Points and values as people hold them, made into what skopt's checks take."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from skopt.space import Categorical, Real, Space

from tsrsr.run.evaluation import plain
from tsrsr_skopt.categories import is_point_with_tuples


def refuse_labels(name: str, given: Any) -> None:
    """skopt's points and values go by position, which would ignore the labels."""
    rows = given if isinstance(given, list | tuple) else [given]
    if any(hasattr(row, "iloc") for row in rows) or isinstance(given, Mapping | set):
        raise ValueError(
            f"{name} is or holds labelled or unordered data ({type(given).__name__}), but points "
            "and values are paired by position. Give lists taken from one table, with the columns "
            "in the order of the dimensions: table[names].values.tolist(), table['y'].tolist()."
        )


def read_points(x: Any, space: Space) -> Any:
    """One point or several, with tensors as numbers and a float32's bound as the bound."""
    if not isinstance(x, list | tuple):
        return x
    is_batch = all(isinstance(row, list | tuple) for row in x)
    if is_batch and not is_point_with_tuples(x, space.dimensions):
        return [_read_point(point, space) for point in x]
    return _read_point(x, space)


def _read_point(point: Any, space: Space) -> Any:
    if len(point) != space.n_dims:
        return point
    values = [_read_value(*pair) for pair in zip(point, space.dimensions, strict=True)]
    return point if all(new is old for new, old in zip(values, point, strict=True)) else values


def _read_value(value: Any, dimension: Any) -> Any:
    if isinstance(dimension, Categorical):
        return value
    value = plain(value) if getattr(value, "shape", None) == () else value
    if isinstance(dimension, Real) and isinstance(value, float | np.floating):
        nearest = min(max(float(value), dimension.low), dimension.high)
        with np.errstate(over="ignore"):
            if value not in dimension and float(np.float32(nearest)) == float(value):
                return nearest
    return value
