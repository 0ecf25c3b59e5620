"""The polish's descent, against scipy's bounded least squares."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from tsrsr.search.descent import descend


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_the_bounded_minimum_of_a_quadratic(seed):
    rng = np.random.default_rng(seed)
    d = rng.integers(1, 6)
    A, b = rng.normal(size=(3 * d, d)), 3 * rng.normal(size=3 * d)
    low, high = -rng.random(d), rng.random(d)
    visited = []

    def objective(x):
        visited.append(x)
        return 0.5 * np.sum((A @ x - b) ** 2), A.T @ (A @ x - b)

    found = descend(objective, low, high, 60, 1e-12)
    assert len(visited) <= 60
    assert np.all((low <= visited) & (visited <= high))
    assert objective(found)[0] == pytest.approx(lsq_linear(A, b, (low, high)).cost, rel=1e-4)


@pytest.mark.parametrize("slope", [0.0, 1.0, np.nan])
def test_a_useless_gradient_leaves_it_at_the_start(slope):
    found = descend(lambda x: (abs(x).sum(), np.full(2, slope)), -np.ones(2), np.ones(2), 12, 1e-4)
    assert not found.any()
