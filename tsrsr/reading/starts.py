"""Reads ``x0``: points to try first, which may leave parameters out."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from tsrsr.reading.points import Point, as_mappings
from tsrsr.search.region import Held
from tsrsr.space import Ordinal, Space
from tsrsr.space.encoders import ChoiceEncoder, Encoder, index_of
from tsrsr.support.checks import is_missing

MAX_STARTS = 1000


def read_starts(space: Space, x0: Any) -> tuple[Point, ...]:
    """With plain values, and without those that are None or NaN for "left out"."""
    try:
        points = [] if x0 is None else as_mappings(space, x0)[0]
    except (TypeError, ValueError) as error:
        raise type(error)(f"x0 can't be tried: {error}") from None
    if len(points) > MAX_STARTS:
        raise ValueError(f"x0 has {len(points)} points, and the limit is {MAX_STARTS}. Use a Pool.")
    starts = []
    for i, point in enumerate(points):
        try:
            codes = _codes(space, point)
        except ValueError as error:
            raise ValueError(f"x0 can't be tried: row {i}, {error}.") from None
        starts.append({space.names[j]: space.encoders[j].value(code) for j, code in codes.items()})
    return tuple(filter(None, starts))


def _codes(space: Space, point: Mapping[str, Any]) -> dict[int, float]:
    """Of the parameters that are given, and that the others don't make inactive."""
    codes, faults = np.full(len(space.names), np.nan), {}
    for j, name in enumerate(space.names):
        try:
            codes[j] = _code(space.encoders[j], point[name]) if name in point else np.nan
        except ValueError as error:
            faults[j] = f"parameter {name!r}: {error}"
    unused = space.conditions.ruled_out(codes)
    if wrong := [fault for j, fault in faults.items() if not unused[j]]:
        raise ValueError(wrong[0])
    return {j: float(codes[j]) for j in np.flatnonzero(~np.isnan(codes) & ~unused).tolist()}


def _code(encoder: Encoder, value: Any) -> float:
    if isinstance(encoder, ChoiceEncoder):
        if is_missing(value) and index_of(encoder.known, value) is None:
            return np.nan
        code = np.array([encoder.code(value)])
    else:
        code = encoder.mended(np.array([np.nan if is_missing(value) else encoder.code(value)]))
    if encoder.excess(code)[0] > 0:
        raise ValueError(f"{value!r} is outside the space. Correct it, or leave it out")
    return float(code[0])


def start_codes(space: Space, start: Point) -> dict[int, float]:
    """By column. It is empty if the space has changed so that the point no longer fits."""
    with suppress(ValueError):
        return _codes(space, start)
    return {}


def only(space: Space, j: int, code: float) -> Ordinal:
    """What holds a parameter at one code."""
    return Ordinal([float(code)], log=getattr(space.encoders[j], "log", False))


def held_by(space: Space, codes: Mapping[int, float]) -> Held:
    """The given values, and the branches that they need."""
    held: Held = {j: only(space, j, code) for j, code in codes.items()}
    for child in reversed(space.conditions.parents_first):
        for parent, allowed in space.conditions.tests[child] if child in held else ():
            encoder = space.encoders[parent]
            if isinstance(allowed, list):
                held.setdefault(parent, Ordinal(sorted(set(allowed))))
            elif not isinstance(encoder, ChoiceEncoder):
                middle = (max(allowed.low, encoder.low) + min(allowed.high, encoder.high)) / 2
                held.setdefault(parent, only(space, parent, encoder.nearest(np.array([middle]))[0]))
    return held
