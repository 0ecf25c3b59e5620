"""Squared distances between rows, as the one product (a, ‖a‖², 1) · (−2b, 1, ‖b‖²)."""

import numpy as np

from tsrsr.support.arrays import Array


def squared_distances(A: Array, B: Array) -> Array:
    norms = squared_norms(A)
    return distance_product(
        left_factor(A, norms), right_factor(B, norms if B is A else squared_norms(B))
    )


def squared_norms(A: Array) -> Array:
    return np.einsum("ij,ij->i", A, A)


def left_factor(A: Array, norms: Array) -> Array:
    left = np.empty((len(A), A.shape[1] + 2))
    left[:, :-2], left[:, -2], left[:, -1] = A, norms, 1.0
    return left


def right_factor(B: Array, norms: Array) -> Array:
    right = np.empty((B.shape[1] + 2, len(B)))
    right[:-2], right[-2], right[-1] = -2.0 * B.T, 1.0, norms
    return right


def distance_product(left: Array, right: Array) -> Array:
    r2 = left @ right
    return np.abs(r2, out=r2)  # Rounding can take a zero distance below zero.
