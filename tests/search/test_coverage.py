"""The first batch tries every choice that it has room for."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsrsr import Categorical, Ordinal, Pool, TSRSROptimizer

LETTERS = "uvwxyzabcdef"


@settings(max_examples=40)
@given(st.lists(st.integers(2, 12), min_size=1, max_size=4), st.integers(2, 14), st.integers(0, 99))
def test_no_choice_is_repeated_while_another_is_untried(sizes, n, seed):
    space = {f"c{j}": Categorical(list(LETTERS[:k])) for j, k in enumerate(sizes)}
    batch = TSRSROptimizer(space | {"x": (0, 1)}, seed=seed).ask(n, as_frame=True)
    assert batch.nunique().tolist() == [min(k, n) for k in sizes] + [n]


@pytest.mark.parametrize("seed", range(5))
def test_levels_and_points_that_come_one_by_one(seed):
    opt = TSRSROptimizer(
        {"c": Categorical(list("uvwxyz")), "h": Ordinal([1, 2, 4, 8, 24])}, seed=seed
    )
    assert len({opt.ask()[0]["c"] for _ in range(6)}) == 6
    opt = TSRSROptimizer({"h": Ordinal([1, 2, 4, 8, 24]), "x": (0, 1)}, seed=seed)
    assert len({point["h"] for point in opt.ask(5)}) == 5


@pytest.mark.parametrize("seed", range(5))
def test_a_pool_with_gaps(seed):
    rows = pd.DataFrame(itertools.product("abcd", "uvwxyz", "pqrst"), columns=list("ABC"))
    rows = rows.sample(70, random_state=seed)
    batch = TSRSROptimizer(Pool(rows), seed=seed).ask(8, as_frame=True)
    assert batch.nunique().tolist() == [4, 6, 5] and batch.index.is_unique


@pytest.mark.parametrize("seed", range(5))
def test_branches_restrictions_and_held_parameters(seed):
    opt = TSRSROptimizer(
        {
            "kind": Categorical(list("abc")),
            "sub": Categorical(list("xyz")),
            "held": Categorical(list("pq")),
            "level": Ordinal([1, 2, 3, 9]),
            "x": (0, 5),
        },
        conditions={"sub": {"kind": ["a"]}},
        feasible=["level + x <= 6", lambda p: p["kind"] != "c" or p["level"] == 1],
        seed=seed,
    )
    batch = opt.ask(8, fixed={"held": "q"}, as_frame=True)
    assert batch.nunique().tolist()[:4] == [3, 3, 1, 3]
    assert np.all(batch.level + batch.x <= 6) and set(batch[batch.kind == "c"].level) == {1}
