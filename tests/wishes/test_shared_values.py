"""same: one value for the whole batch."""

import itertools

import numpy as np
import pandas as pd
import pytest

from tsrsr import Categorical, Integer, Ordinal, Pool, Real, TSRSROptimizer, minimize

pytestmark = pytest.mark.filterwarnings("error")

KINDS = [
    Real(20, 90),
    Real(1, 90, log=True),
    Integer(20, 90),
    Ordinal([20, 40, 60, 90]),
    Categorical([20, 40, 60]),
]


@pytest.mark.parametrize("heat", KINDS)
def test_it_is_shared_varied_at_first_and_then_optimised(heat):
    opt, heats = TSRSROptimizer({"heat": heat, "x": (0, 1)}, seed=0), []
    for _ in range(9):
        batch = opt.ask(6, same=["heat"], as_frame=True)
        assert batch.nunique().tolist() == [1, 6]
        opt.tell(batch, ((batch.heat - 60) / 30) ** 2 + (batch.x - 0.3) ** 2)
        heats.append(batch.heat[0])
    assert heats[0] != heats[1] and opt.best.x["heat"] == pytest.approx(60, abs=3)


@pytest.mark.parametrize("seed", range(4))
def test_plates_that_are_planned_ahead_differ(seed):
    opt = TSRSROptimizer({"heat": Ordinal([20, 50, 90]), "x": (0, 1)}, seed=seed)
    assert {opt.ask(8, same="heat")[0]["heat"] for _ in range(3)} == {20, 50, 90}


def test_a_value_is_chosen_that_leaves_room_in_a_pool():
    rows = [*itertools.product([20, 40], range(8)), *((heat, 0) for heat in range(50, 56))]
    opt = TSRSROptimizer(Pool(pd.DataFrame(rows, columns=["heat", "x"])), seed=0)
    opt.tell([[50, 0], [51, 0], [52, 0], [20, 0], [40, 0]], [2, 1, 0, 9, 8])
    for _ in range(2):
        batch = opt.ask(5, same="heat", as_frame=True)
        assert batch.nunique().tolist() == [1, 5]
    with pytest.warns(UserWarning, match="replicates follow"):
        assert opt.ask(5, same="heat", as_frame=True).heat.nunique() == 1


@pytest.mark.parametrize("seed", range(3))
def test_with_a_mixture_a_branch_a_start_and_fixed(seed):
    space = {name: (0, 1) for name in "abc"} | {
        "cure": Categorical(["air", "oven"]),
        "heat": (60, 99),
    }
    opt = TSRSROptimizer(
        space,
        feasible="a + b + c == 1",
        conditions={"heat": {"cure": ["oven"]}},
        x0=[{"a": 0.25}, {"a": 0.5}],
        seed=seed,
    )
    for start in (0.25, 0.5, None, None):
        batch = opt.ask(5, same=["a", "heat"], fixed={"b": (0, 0.6)}, as_frame=True)
        assert batch.a.nunique() == 1 >= batch.heat.nunique() and start in (None, batch.a[0])
        assert np.allclose(batch[["a", "b", "c"]].sum(axis=1), 1) and batch.b.max() <= 0.6
        opt.tell(batch, (batch.a - 0.4) ** 2 + batch.b)


def test_rounds_of_minimize_and_refusals():
    found = minimize(sum, [(0, 1)] * 2, n_calls=12, batch_size=4, same="x1", seed=0).optimizer
    assert len({each.x[1] for each in found.history}) <= 3
    with pytest.raises(ValueError, match="needs rounds"):
        minimize(sum, [(0, 1)] * 2, same="x1")
    with pytest.raises(ValueError, match="same names 'hat'"):
        found.ask(2, same=["hat"])
    assert not len(found.pending)


def test_the_seed_decides_on_which_side_the_second_plate_lies():
    heats = set()
    for seed in range(10):
        opt = TSRSROptimizer({"heat": Ordinal([90, 105, 120]), "x": (0, 1)}, seed=seed)
        opt.ask(8, same="heat")
        heats.add(opt.ask(8, same="heat")[0]["heat"])
    assert heats == {90, 120}
