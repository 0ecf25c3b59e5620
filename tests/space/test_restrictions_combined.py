"""Restrictions with steps, branches, pools and wide ranges, and the solver behind them."""

import itertools
import os

import numpy as np
import pytest

from tsrsr import AtMost, Categorical, Integer, Ordinal, Pool, Real, TSRSROptimizer
from tsrsr.support.quiet import without_lines

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("total", [1, 100])
def test_a_balance_makes_no_blend_look_new(total):
    share = Real(0, 0.6 * total, step=0.2 * total)
    space = {"water": (0, total), "a": share, "b": share, "c": Ordinal([0, 0.1 * total])}
    opt = TSRSROptimizer(space, feasible=f"a + b + c + water == {total}", seed=0)
    tenths = [p for p in itertools.product((0, 2, 4, 6), (0, 2, 4, 6), (0, 1)) if sum(p) <= 10]
    a, b, c = 0.2 * total, 0.4 * total, 0.1 * total
    opt.tell({"a": a, "b": b, "c": c, "water": total - a - b - c}, 1.0)
    while len(opt.history) < len(tenths):
        points = opt.ask(min(4, len(tenths) - len(opt.history)))
        assert all(p["water"] == round(p["water"], 1) for p in points)
        opt.tell(points, [p["a"] + p["water"] ** 2 for p in points])
    assert sorted(tuple(round(10 * o.x[n] / total) for n in "abc") for o in opt.history) == tenths
    with pytest.warns(UserWarning, match="replicates"):
        opt.ask()


def test_a_balance_beside_a_free_parameter_is_a_short_number():
    space = {"a": Real(0, 0.7, step=0.1), "b": Real(0, 0.7, step=0.1), "rest": (0, 1), "t": (0, 9)}
    opt = TSRSROptimizer(space, feasible="a + b + rest == 1", seed=0)
    for _ in range(4):
        points = opt.ask(4)
        assert [p["rest"] for p in points] == [round(1 - p["a"] - p["b"], 1) for p in points]
        opt.tell(points, [(p["t"] - 3) ** 2 + p["a"] for p in points])


def branched(*feasible):
    space = {"route": Categorical(["wet", "dry"])} | dict.fromkeys("pqrs", (0, 10))
    conditions = {n: {"route": ["wet" if n in "pq" else "dry"]} for n in "pqrs"}
    return TSRSROptimizer(space, conditions=conditions, feasible=feasible, seed=0)


@pytest.mark.parametrize("shared", ["p + q + r + s <= 8", "p + q + r <= 8"])
def test_each_branch_is_searched_whole_whatever_holds_in_the_other(shared):
    points = branched("p + q == 8", "r + s == 6", shared).ask(40)
    for first, second, total in (("p", "q", 8), ("r", "s", 6)):
        own = np.array([(p[first], p[second]) for p in points if first in p])
        np.testing.assert_allclose(own.sum(axis=1), total)
        assert np.histogram(own[:, 0], 3, (0, total))[0].all()


@pytest.mark.parametrize("feasible", [["p + q == 21"], ["r + s == 6", "p + q + r + s <= 5"]])
def test_restrictions_that_leave_a_branch_no_point_are_refused(feasible):
    with pytest.raises(ValueError, match="no point of the space can keep"):
        branched(*feasible)


@pytest.mark.parametrize(
    ("dimension", "low", "high"),
    [
        (Real(0, 1e9), 2, 3),
        (Real(-1e12, 1e12), 7, 8),
        (Integer(0, 10**9), 10, 11),
        (Real(1e-9, 1, log=True), 3e-8, 5e-8),
    ],
)
def test_a_narrow_gap_in_a_wide_range_is_told_from_a_contradiction(dimension, low, high):
    with pytest.raises(ValueError, match="no point of the space can keep"):
        TSRSROptimizer({"v": dimension}, feasible=[f"v >= {high}", f"v <= {low}"])
    opt = TSRSROptimizer({"v": dimension, "w": (0, 1)}, feasible=f"{low} <= v <= {high}")
    assert all(low * (1 - 1e-6) <= p["v"] <= high * (1 + 1e-6) for p in opt.ask(6))


def test_a_restricted_pool_is_loaded_from_its_journal(tmp_path):
    pool = Pool([[x, y] for x in range(4) for y in range(4)])
    opt = TSRSROptimizer(pool, feasible="x0 + x1 <= 4", journal=tmp_path / "j", seed=0)
    opt.tell([[3, 3], [0, 1]], [1.0, 2.0], allow_outside=True)
    del opt
    assert TSRSROptimizer.load(tmp_path / "j").best.y == 2
    assert TSRSROptimizer.load(tmp_path / "j", feasible="x0 + x1 <= 4").ask(6).sum(1).max() <= 4


def test_the_solver_prints_nothing(capfd):
    """With scipy 1.17, this programme makes HiGHS mend a solution."""
    space = {"a": (0, 1.0), "b": Integer(0, 308), "c": Ordinal([0, 1, 2, 5, 10])}
    space |= {"d": Real(0, 1, step=0.05)}
    feasible = ["0.5*a + b + 0.5*c + 2.1*d == 12.4", AtMost(3, list(space))]
    opt = TSRSROptimizer(space, feasible=feasible, seed=0)
    assert len(opt.internals.region({})._solutions_of(np.zeros(4, bool)))
    for p in opt.ask(4):
        assert 0.5 * p["a"] + p["b"] + 0.5 * p["c"] + 2.1 * p["d"] == pytest.approx(12.4)
    assert capfd.readouterr().out == ""


def test_other_lines_get_past_the_filter(capfd):
    with without_lines(b"noise"):
        os.write(1, b"kept\nnoise 1\nkept too\n")
    assert capfd.readouterr().out == "kept\nkept too\n"
