"""A space that is the product of its parameters: a box, or a named space."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from tsrsr.space.conditions import Conditions
from tsrsr.space.dimensions import Categorical, Dimension, Integer, Real
from tsrsr.space.encoders import encoder_of
from tsrsr.support.arrays import Array

MAX_FEATURES = 2000


def fingerprints(unit: Array) -> Array:
    """A 64-bit hash of each row, for finding equal points among many."""
    bits = np.ascontiguousarray(unit + 0.0).view(np.uint64)  # Adding zero turns −0.0 into 0.0.
    bits += np.arange(1, unit.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits ^= bits >> np.uint64(shift)  # The constants are SplitMix64's.
        bits *= np.uint64(factor)
    return bits.sum(axis=1)


def _dimension(name: str, given: Any) -> Dimension:
    if isinstance(given, Real | Integer | Categorical):
        return given
    try:
        if not isinstance(given, tuple | list | np.ndarray) or len(given) != 2:
            raise TypeError("it is not a pair")
        return Real(*given)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"space: parameter {name!r} is {given!r}: {str(error).rstrip('.')}. "
            "Give a (low, high) pair, Real, Integer or Categorical."
        ) from None


class Space:
    """Converts points between the user's form, codes, the unit cube and the model's features."""

    def __init__(self, space: Any, conditions: Any = None):
        self.named = isinstance(space, Mapping)
        if not self.named:
            if isinstance(space, str) or not np.iterable(space):
                raise TypeError(
                    f"space must be a list of (low, high) pairs, a dict or a Pool, got {space!r}."
                )
            space = {f"x{j}": given for j, given in enumerate(space)}
        if not space:
            raise ValueError("space is empty. Give at least one parameter.")
        for name in space:
            if not isinstance(name, str):
                raise TypeError(f"space: parameter names must be strings, got {name!r}.")
        self.dimensions = {name: _dimension(name, given) for name, given in space.items()}
        self.names = list(self.dimensions)
        columns = list(self.dimensions.values())
        self.encoders = [encoder_of(dimension) for dimension in columns]
        self.sizes = np.array([float(encoder.size) for encoder in self.encoders])
        self.categorical = np.array([isinstance(dimension, Categorical) for dimension in columns])
        if not self.named and (self.categorical.any() or conditions):
            raise ValueError(
                "space must name its parameters to have categories or conditions. Give a dict, "
                'such as {"x": (0, 1), "kind": Categorical(["a", "b"])}.'
            )
        self.conditions = Conditions({} if conditions is None else conditions, self.dimensions)

        # The model sees the parameters that vary. A space of one point keeps a constant feature.
        self.modelled = np.flatnonzero(self.sizes > 1) if self.sizes.max() > 1 else np.array([0])
        one_hot = self.categorical & (self.sizes > 2)
        widths = np.where(one_hot, self.sizes, 1).astype(int)[self.modelled]
        if widths.sum() > MAX_FEATURES:
            raise ValueError(
                f"space has {widths.sum()} inputs, counting each category as one, and the limit "
                f"is {MAX_FEATURES}. Fix or drop some."
            )
        self.groups = np.repeat(np.arange(len(widths)), widths)
        self.feature_columns = self.modelled[self.groups]
        self._category = np.concatenate([np.arange(width) for width in widths])
        self._is_category = self.categorical[self.feature_columns]
        self._category_height = np.where(one_hot, math.sqrt(0.5), 1.0)[self.feature_columns]

    def to_unit(self, codes: Array) -> Array:
        unit = np.empty(codes.shape)
        for j, encoder in enumerate(self.encoders):
            column = codes[:, j]
            if j in self.conditions.parents_first:
                # One stand-in value, so that inactive parameters never tell points apart.
                column = np.where(np.isnan(column), encoder.from_unit(np.array(0.5)), column)
            unit[:, j] = encoder.to_unit(column)
        return unit

    def to_codes(self, unit: Array) -> Array:
        codes = np.column_stack([e.from_unit(unit[:, j]) for j, e in enumerate(self.encoders)])
        codes[~self.conditions.active(codes)] = np.nan
        return codes

    def snap(self, unit: Array) -> Array:
        """Move each row to the point that would really be run."""
        unit = np.clip(unit, 0.0, 1.0)
        discrete = np.isfinite(self.sizes)
        if not discrete.any() and not self.conditions.spec:
            return unit
        codes = self.to_codes(unit)
        return np.where(discrete | np.isnan(codes), self.to_unit(codes), unit)

    def features(self, unit: Array) -> Array:
        """The model's inputs: centred, with any two categories a distance of 1 apart."""
        features = unit[:, self.feature_columns]
        if self._is_category.any():
            index = np.floor(features * np.nan_to_num(self.sizes, posinf=1)[self.feature_columns])
            marks = ((index == self._category) - 0.5) * self._category_height + 0.5
            features = np.where(self._is_category, marks, features)
        return features - 0.5

    def points(self, codes: Array) -> Any:
        """The user's form: a float array, or a list of dicts without the inactive parameters."""
        if not self.named:
            return codes.copy()
        return [
            {
                name: encoder.value(code)
                for name, encoder, code in zip(self.names, self.encoders, row, strict=True)
                if not math.isnan(code)
            }
            for row in codes.tolist()
        ]

    def unit_lengthscale(self, lengthscale: Any) -> Array:
        """A pinned lengthscale for each modelled parameter on the unit cube, NaN where free."""
        if isinstance(lengthscale, Mapping):
            if unknown := [name for name in lengthscale if name not in self.dimensions]:
                raise ValueError(f"lengthscale names {unknown}; the parameters are {self.names}.")
            lengthscale = [lengthscale.get(name, np.nan) for name in self.names]
        values = np.array(np.nan if lengthscale is None else lengthscale, dtype=float)
        if values.ndim and len(values) != len(self.names):
            raise ValueError(
                f"lengthscale has {len(values)} values for {len(self.names)} parameters, "
                f"got {lengthscale!r}. Give one number, or one for each."
            )
        return (values / [encoder.width for encoder in self.encoders])[self.modelled]

    def arguments(self) -> dict[str, Any]:
        """What ``make_space`` needs to make this space again."""
        space = dict(self.dimensions) if self.named else list(self.dimensions.values())
        return {"space": space, "conditions": self.conditions.spec}
