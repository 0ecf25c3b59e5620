"""Translation between skopt's dimensions and points and those of tsrsr."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from skopt.space import Categorical, Integer, Real, Space

import tsrsr
from tsrsr.space.descriptors import order_of
from tsrsr_skopt.categories import position

Point = list[Any]
CorePoint = dict[str, Any]


class Translator:
    """Converts the points of one skopt space. tsrsr sees a category as its position."""

    def __init__(self, space: Space) -> None:
        self.space = space
        # skopt's names are optional and need not be distinct.
        self.dimensions = {f"x{i}": _core_dimension(d) for i, d in enumerate(space.dimensions)}

    def to_core(self, point: Sequence[Any]) -> CorePoint:
        """Return a user's point as tsrsr takes it."""
        return {
            name: _core_value(dimension, value)
            for name, dimension, value in zip(self.dimensions, self.space, point, strict=True)
        }

    def to_user(self, point: CorePoint) -> Point:
        """Return a point of tsrsr as a list of the types that the dimensions ask for."""
        return [
            _user_value(dimension, point[name])
            for name, dimension in zip(self.dimensions, self.space, strict=True)
        ]

    def is_feasible(self, point: CorePoint) -> bool:
        """Apply the space's constraint to a point of tsrsr."""
        return bool(self.space.constraint(self.to_user(point)))

    def from_transformed(self, X: Any) -> list[CorePoint]:
        """Return the points of tsrsr for the rows of ``space.transform(points)``."""
        X = np.asarray(X)
        if X.ndim != 2 or X.shape[1] != self.space.transformed_n_dims:
            raise ValueError(
                f"X must have shape (n, {self.space.transformed_n_dims}), got {X.shape}; "
                "pass space.transform(points)."
            )
        edges = np.cumsum([dimension.transformed_size for dimension in self.space])
        blocks = np.split(X, edges[:-1], axis=1)
        columns = [_core_column(d, block) for d, block in zip(self.space, blocks, strict=True)]
        return [dict(zip(self.dimensions, row, strict=True)) for row in zip(*columns, strict=True)]


def _core_dimension(dimension: Any) -> tsrsr.Real | tsrsr.Integer | tsrsr.Categorical:
    if isinstance(dimension, Categorical):
        categories = dimension.categories
        places = sorted({position(categories, value) for value in categories})
        return tsrsr.Categorical(places, descriptors=order_of([categories[i] for i in places]))
    if not isinstance(dimension, Real | Integer):
        raise ValueError(f"Dimension {dimension!r} is unknown; use Real, Integer or Categorical.")
    log = dimension.prior == "log-uniform"
    kind = tsrsr.Integer if isinstance(dimension, Integer) else tsrsr.Real
    return kind(*_bounds(dimension), log=log)


def _bounds(dimension: Real | Integer) -> tuple[Any, Any]:
    if isinstance(dimension, Integer):
        return math.ceil(dimension.low), math.floor(dimension.high)
    return float(dimension.low), float(dimension.high)


def _core_value(dimension: Any, value: Any) -> Any:
    if isinstance(dimension, Categorical):
        return position(dimension.categories, value)
    if value not in dimension:
        raise ValueError(f"{value!r} lies outside {dimension!r}; widen it or drop the point.")
    # skopt admits fractions in an Integer, and a float32 that is a rounding error out of bounds.
    low, high = _bounds(dimension)
    number = round(value) if isinstance(dimension, Integer) else float(value)
    return min(max(number, low), high)


def _user_value(dimension: Any, value: Any) -> Any:
    if isinstance(dimension, Categorical):
        return dimension.categories[value]
    if dimension.dtype in (float, "float", int, "int"):
        return value
    return np.dtype(dimension.dtype).type(value)


def _core_column(dimension: Any, block: np.ndarray) -> list[Any]:
    if not isinstance(dimension, Categorical):
        # The transformer, unlike the dimension, does not round to the dimension's dtype.
        values = dimension.transformer.inverse_transform(block[:, 0].astype(float))
        values = np.clip(values, *_bounds(dimension))
        return (np.round(values).astype(int) if isinstance(dimension, Integer) else values).tolist()
    if dimension.transform_ != "onehot":
        values = dimension.inverse_transform(block[:, 0])
        return [position(dimension.categories, value) for value in values]
    # skopt's own decoder is slow, and a plot predicts thousands of times.
    block = block.astype(float)
    return (block.argmax(axis=1) if block.shape[1] > 1 else block[:, 0] > 0.5).astype(int).tolist()
