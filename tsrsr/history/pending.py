"""Finds the pending point that a told point stands for, also after rounding."""

import numpy as np

from tsrsr.space import Space
from tsrsr.space.encoders import decimals
from tsrsr.support.arrays import Array

# Shares of a parameter's range.
_NEARLY_EQUAL = 1e-3
_COARSEST_ROUNDING = 0.05
_WEIGHED = 0.02  # for the parts of a mixture


def match_pending(space: Space, pending: Array, codes: Array, told: Array) -> Array:
    """For each row of ``codes``, the index of its pending point, or −1. None is used twice.

    Equal points pair up first. Then a point settles the nearest pending point that it could be
    a rounding of. One that repeats a ``told`` point must be so digit for digit, since late in a
    run the pending points lie very close to told ones.
    """
    matches = np.full(len(codes), -1)
    waiting: dict[bytes, list[int]] = {}
    for j, row in enumerate(pending + 0.0):
        waiting.setdefault(row.tobytes(), []).append(j)
    for i, row in enumerate(codes + 0.0):
        if equal := waiting.get(row.tobytes()):
            matches[i] = equal.pop(0)
    unused = np.ones(len(pending), dtype=bool)
    unused[matches[matches >= 0]] = False
    if not unused.any() or (matches >= 0).all():
        return matches

    rounded = np.array([getattr(encoder, "step", 1) is None for encoder in space.encoders])
    nearly, weighed = np.full(len(rounded), _NEARLY_EQUAL), space.restrictions.weighed
    nearly[weighed] = np.minimum(_WEIGHED, np.where(rounded, 1, 0.4 / space.sizes)[weighed])
    reach = np.where(rounded, _COARSEST_ROUNDING, 1e-9)
    reach[weighed] = np.maximum(reach, nearly)[weighed]
    pending_unit, unit = space.to_unit(pending), space.to_unit(codes)
    for i in np.flatnonzero(matches < 0).tolist():
        distance = abs(pending_unit - unit[i])
        near = unused & (distance <= reach).all(axis=1)
        if not near.any():
            continue
        last_place = np.array([10.0 ** -decimals(value) for value in np.nan_to_num(codes[i])])
        fits = ~rounded | ~(abs(pending - codes[i]) > 0.5000001 * last_place)
        if not ((told == codes[i]) | np.isnan(codes[i])).all(axis=1).any():
            fits |= distance <= nearly
        near &= fits.all(axis=1)
        if near.any():
            matches[i] = np.where(near, distance.sum(axis=1), np.inf).argmin()
            unused[matches[i]] = False
    return matches
