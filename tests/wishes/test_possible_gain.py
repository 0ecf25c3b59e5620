"""possible_gain and tol never say "done" early."""

import math

import numpy as np
import pytest

from tsrsr import Integer, TSRSROptimizer, minimize
from tsrsr.benchmarks import hartmann6
from tsrsr.insight.gain import _de_haan


def test_de_haans_bound_holds_for_random_search():
    rng = np.random.default_rng(0)
    values = -np.sort((rng.uniform(-1, 1, (1000, 500, 3)) ** 2).sum(axis=2))[:, :15]
    held = np.mean([-row[0] <= _de_haan(row, 3) for row in values])
    assert held == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("batch_size", [None, 4])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_bowl_ends_soon_and_within_the_tolerance(sign, batch_size):
    result = minimize(
        lambda x: sign * (5 + np.cosh(x - [1, -0.5, 0.3]).sum()),
        [(-2, 2)] * 3,
        direction="minimize" if sign > 0 else "maximize",
        tol=1e-3,
        batch_size=batch_size,
        seed=0,
    )
    assert result.nfev <= 60 and sign * result.fun < 8.001 and "tol" in result.message


@pytest.mark.parametrize("seed", range(4))
def test_a_rough_function_is_not_done_early(seed):
    function = hartmann6()
    opt = minimize(lambda x: function(x[None])[0], function.bounds, n_calls=30, seed=seed).optimizer
    bound, best = opt.possible_gain(), opt.best.y
    for _ in range(5):
        opt.tell(X := opt.ask(8), function(X))
    assert best - opt.best.y <= bound < math.inf


def test_with_little_to_go_by_it_is_infinite_and_with_nothing_left_zero():
    opt = TSRSROptimizer([Integer(0, 29)], seed=0)
    gains = [opt.possible_gain()]
    for y in ([None] * 3, [1] * 17, range(10)):
        opt.tell(opt.ask(len(y)), list(y), noise_std=0)
        gains.append(opt.possible_gain())
    assert gains == [math.inf] * 3 + [0]


def test_a_grid_and_a_constraint():
    grid = minimize(lambda x: ((x - 7) ** 2).sum(), [Integer(0, 20)] * 3, tol=0.5, seed=0)
    assert grid.fun == 0 and grid.nfev < 60
    bounded = minimize(
        lambda x: {"y": x @ x, "constraints": [1 - x[0]]}, [(-3, 3)] * 2, tol=0.05, seed=0
    )
    assert bounded.fun < 1.05 and bounded.nfev < 100


def test_asking_for_it_changes_no_pick_and_several_objectives_are_refused():
    picks = []
    for looks in (True, False):
        opt = TSRSROptimizer([(0, 1)] * 2, seed=0)
        for _ in range(6):
            opt.tell(X := opt.ask(4), np.sin(9 * X).sum(axis=1))
            assert not looks or opt.possible_gain() > 0
        picks.append(X)
    assert np.array_equal(*picks)
    with pytest.raises(ValueError, match="needs one objective"):
        TSRSROptimizer([(0, 1)], direction=["minimize"] * 2).possible_gain()
    with pytest.raises(ValueError, match="tol needs a single objective"):
        minimize(sum, [(0, 1)], direction=["minimize"] * 2, tol=1)
