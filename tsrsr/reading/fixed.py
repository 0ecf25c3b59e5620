"""Reads ``fixed=``, which takes for each parameter a value, or whatever a space takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tsrsr.search.region import Held
from tsrsr.space import Categorical, Integer, Ordinal, Real, Space
from tsrsr.space.dimensions import Dimension
from tsrsr.space.encoders import ChoiceEncoder, Encoder, LevelEncoder, index_of, values_of
from tsrsr.space.product import warn_of_two_choices
from tsrsr.support.checks import is_sequence


def read_fixed(space: Space, fixed: Any) -> Held:
    if fixed is None:
        return {}
    if not isinstance(fixed, Mapping) and not hasattr(fixed, "iloc"):
        raise TypeError(f"fixed must be a dict of parameter names to values, got {fixed!r}.")
    held = {}
    for name, value in fixed.items():
        if name not in space.dimensions:
            raise ValueError(f"fixed names {name!r}, which is not one of {space.names}.")
        j = space.names.index(name)
        try:
            held[j] = _part(f"fixed[{name!r}]", space.dimensions[name], space.encoders[j], value)
        except (TypeError, ValueError) as error:
            raise ValueError(f"fixed[{name!r}]: {str(error).rstrip('.')}.") from None
    return held


def read_same(space: Space, same: Any) -> list[int]:
    """The columns of the parameters that a batch shares."""
    names = [] if same is None else [same] if isinstance(same, str) else same
    if not isinstance(names, list | tuple | set | frozenset):
        raise TypeError(f"same must be a list of parameters' names, got {same!r}.")
    for name in names:
        if name not in space.names:
            raise ValueError(f"same names {name!r}, which is not one of {space.names}.")
    return sorted(set(map(space.names.index, names)))


def _part(where: str, dimension: Dimension, encoder: Encoder, given: Any) -> Dimension:
    """The codes that the parameter is held to."""
    values = [given]
    if isinstance(given, Categorical | Ordinal):
        values = list(values_of(given))
    elif isinstance(encoder, ChoiceEncoder):
        if is_sequence(given) and len(given) and index_of(encoder.known, given) is None:
            values = list(given)
    elif isinstance(given, Real | Integer):
        if isinstance(dimension, Integer) and given.step is None and given.low < given.high:
            raise ValueError(f"{given!r} is continuous. Give an Integer range")
        return _range(dimension, encoder, given)
    elif is_sequence(given):
        if len(given) != 2:
            raise ValueError(f"{given!r} is no (low, high) pair. For several values, use Ordinal")
        warn_of_two_choices(where, given)
        return _range(dimension, encoder, Real(*given, log=encoder.log))
    codes = np.array([encoder.code(value) for value in values])
    codes = codes if isinstance(encoder, ChoiceEncoder) else encoder.mended(codes)
    if encoder.excess(codes).any():
        raise ValueError(f"{given!r} is outside {dimension!r}")
    return Ordinal(np.unique(codes).tolist(), log=getattr(encoder, "log", False))


def _range(dimension: Dimension, encoder: Any, part: Real | Integer) -> Dimension:
    low, high = encoder.mended(np.array([part.low, part.high], dtype=float))
    if low < encoder.low or high > encoder.high:
        raise ValueError(f"{part!r} is outside {dimension!r}")
    if isinstance(encoder, LevelEncoder):
        levels = encoder.codes()
        levels = levels[(low <= levels) & (levels <= high)]
        if len(levels):
            return Ordinal(levels, log=encoder.log)
        raise ValueError(f"{part!r} holds none of the levels of {dimension!r}")
    step = part.step
    if encoder.step is not None and (step is None or step < encoder.step) and low < high:
        step, slack = encoder.step, 1e-6 * encoder.step
        ends = encoder.nearest(np.array([low + step / 2 - slack, high - step / 2 + slack]))
        if ends[0] > ends[1]:
            raise ValueError(f"{part!r} holds none of the steps of {dimension!r}")
        low, high = ends
    for value in (low, high, step or 0):
        encoder.code(value)
    return Real(low, high, log=part.log, step=step)
