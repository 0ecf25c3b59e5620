"""Parameters that exist only for some values of other parameters."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from tsrsr.space.dimensions import Dimension, Integer, Real
from tsrsr.space.encoders import ChoiceEncoder, encoder_of
from tsrsr.support.arrays import Array

_FORM = 'Write it as {"C": {"kind": ["svm"]}}.'


class Conditions:
    """Which parameters are active, given ``{child: {parent: values or range}}``."""

    def __init__(self, conditions: Any, dimensions: dict[str, Dimension]):
        if not isinstance(conditions, Mapping):
            raise TypeError(f"conditions must be a dict, got {conditions!r}. {_FORM}")
        names = list(dimensions)
        self.spec: dict[str, dict[str, Any]] = {}
        for child, parents in conditions.items():
            if not isinstance(parents, Mapping):
                raise TypeError(f"conditions[{child!r}] must be a dict, got {parents!r}. {_FORM}")
            for name in (child, *parents):
                if name not in dimensions:
                    raise ValueError(f"conditions names {name!r}, which is not one of {names}.")
            self.spec[child] = {
                parent: _checked(f"conditions[{child!r}][{parent!r}]", allowed, dimensions[parent])
                for parent, allowed in parents.items()
            }
        try:
            order = list(TopologicalSorter(self.spec).static_order())
        except CycleError as error:
            raise ValueError(f"conditions has the cycle {error.args[1]}. Break it.") from None
        self.parents_first = [names.index(name) for name in order if name in self.spec]
        self.tests: dict[int, list[tuple[int, Any]]] = {j: [] for j in self.parents_first}
        for child, parents in self.spec.items():
            for parent, allowed in parents.items():
                if isinstance(allowed, list):
                    allowed = [encoder_of(dimensions[parent]).code(value) for value in allowed]
                self.tests[names.index(child)].append((names.index(parent), allowed))

    def branches(self) -> list[tuple[int, int, list[int]]]:
        """Each parent and listed code of it, with the children that this makes active."""
        found: dict[tuple[int, int], list[int]] = {}
        for child, tests in self.tests.items():
            for parent, allowed in tests:
                for code in allowed if isinstance(allowed, list) else ():
                    found.setdefault((parent, int(code)), []).append(child)
        return [(parent, code, children) for (parent, code), children in found.items()]

    def active(self, codes: Array) -> Array:
        """A mask of the same shape. A parent that is NaN activates nothing."""
        active = np.ones(codes.shape, dtype=bool)
        for child in self.parents_first:
            for parent, allowed in self.tests[child]:
                active[:, child] &= _holds(allowed, codes[:, parent]) & active[:, parent]
        return active

    def ruled_out(self, codes: Array) -> Array:
        """Which parameters of one point are inactive, whatever values its NaNs will get."""
        out = np.zeros(len(codes), dtype=bool)
        for child in self.parents_first:
            for parent, allowed in self.tests[child]:
                fails = not np.isnan(codes[parent]) and not _holds(allowed, codes[[parent]])[0]
                out[child] |= fails or out[parent]
        return out


def _holds(allowed: Any, values: Array) -> Array:
    if isinstance(allowed, list):
        return np.asarray(np.isclose(values[:, None], allowed, rtol=1e-14, atol=0).any(axis=1))
    return np.asarray((allowed.low <= values) & (values <= allowed.high))


def _checked(where: str, allowed: Any, parent: Dimension) -> Any:
    if isinstance(allowed, Real | Integer) and not isinstance(encoder_of(parent), ChoiceEncoder):
        return allowed
    if not isinstance(allowed, list | tuple | range):
        raise TypeError(
            f"{where} must be a list of values, or a Real or Integer range for a numeric "
            f"parameter, got {allowed!r}. {_FORM}"
        )
    try:
        encoder = encoder_of(parent)
        return [encoder.value(encoder.code(value)) for value in allowed]
    except ValueError as error:
        raise ValueError(f"{where}: {error}.") from None
