"""Spaces, initial designs, and never repeating a point."""

import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from sklearn.svm import SVC

from tsrsr import Categorical, GaussianProcess, Integer, Pool, Real, TSRSROptimizer
from tsrsr.space import make_space

DESIGNS = ["sobol", "random", "max_variance"]


@st.composite
def dimensions(draw):
    kind = draw(st.sampled_from(["real", "log", "step", "integer", "log integer", "category"]))
    if kind == "category":
        return Categorical([None, (1, 2), "a", 0.5, True][: draw(st.integers(1, 5))])
    if kind.endswith("integer"):
        low = draw(st.integers(1, 10**6))
        high, step = low + draw(st.integers(0, 500)), draw(st.integers(1, 7))
        return Integer(low, high, log=kind != "integer", step=step)
    low = draw(st.floats(1e-9, 1e9) if kind == "log" else st.floats(-1e3, 1e3))
    high = low + draw(st.just(0) | st.floats(1e-6, 1e6))
    step = draw(st.sampled_from([0.1, 0.25, 1 / 3, 20])) if kind == "step" else None
    return Real(low, high, log=kind == "log", step=step)


@settings(max_examples=40)
@given(st.lists(dimensions(), min_size=1, max_size=4), st.sampled_from(DESIGNS))
@pytest.mark.filterwarnings("ignore:Every point")
def test_suggestions_are_valid_plain_values_that_settle_when_told(parts, design):
    space = {f"p{i}": part for i, part in enumerate(parts)}
    opt = TSRSROptimizer(space, seed=0, n_initial=4, initial_design=design)
    for _ in range(3):
        points = opt.ask(3)
        assert opt.pending == points
        for point, (name, part) in itertools.product(points, space.items()):
            value = point[name]
            if isinstance(part, Categorical):
                assert any(value is choice for choice in part.choices)
                continue
            assert type(value) is (int if isinstance(part, Integer) else float)
            assert part.low <= value <= part.high
            if part.step:
                steps = (value - part.low) / part.step
                assert steps == pytest.approx(round(steps), abs=1e-6)
        opt.tell(points, np.cos(len(opt.history) + np.arange(3)))
        assert opt.pending == []
        assert [seen.x for seen in opt.history[-3:]] == points


def test_steps_are_round_numbers_and_include_both_ends():
    opt = TSRSROptimizer({"x": Real(0, 0.7, step=0.1)}, seed=0)
    assert sorted(p["x"] for p in opt.ask(8)) == [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


def test_a_pair_is_continuous_and_a_log_range_is_even_in_its_logarithm():
    points = TSRSROptimizer({"a": (0, 10), "b": Real(1e-8, 1, log=True)}, seed=0).ask(64)
    assert not any(p["a"].is_integer() for p in points)
    assert sum(p["b"] < 1e-4 for p in points) == 32


def test_categories_can_be_anything_and_are_equally_far_apart():
    choices = [None, (64, 32), SVC(), np.arange(3), 1, True, float("nan"), [1], {"a": 1}]
    opt = TSRSROptimizer({"c": Categorical(choices)}, seed=0)
    points = opt.ask(len(choices))
    opt.tell(points, range(len(choices)))
    assert sorted(id(seen.x["c"]) for seen in opt.history) == sorted(map(id, choices))
    space = make_space({"c": Categorical(choices)})
    np.testing.assert_allclose(pdist(space.features(space.to_unit(np.arange(9.0)[:, None]))), 1)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    ("space", "size"),
    [
        ({"a": Integer(1, 4), "b": Categorical(["x", "y", "z"]), "c": Real(0, 1, step=1)}, 24),
        (Pool(np.random.default_rng(0).random((24, 3))), 24),
        (Pool([[0, 1], [0, 1], [2, 1], [3, 1]]), 3),
        ({"a": (2, 2)}, 1),
    ],
)
def test_a_discrete_space_is_used_up_before_one_warning_and_replicates(space, size, design):
    opt, seen = TSRSROptimizer(space, seed=0, n_initial=5, initial_design=design), []
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        while len(seen) < size:
            points = opt.ask(min(3, size))
            seen += map(str, points)
            values = [np.nan if len(seen) % 2 else 1.0, np.sin(len(seen))]
            opt.tell(points[:2], values[: len(points)])  # The third stays pending.
    assert len(set(seen)) == size
    with pytest.warns(UserWarning, match="replicates") as caught:
        replicates = [*opt.ask(30), *opt.ask(2)]
    assert len(caught) == 1
    assert set(map(str, replicates)) <= set(seen)


def test_the_last_untried_points_of_a_large_grid_are_found():
    grid = np.array(list(itertools.product(range(70), repeat=2)), dtype=float)
    left = [7, 2000, 4899]
    opt = TSRSROptimizer([Integer(0, 69)] * 2, seed=0)
    told = np.delete(grid, left, axis=0)
    opt.tell(told, told.sum(axis=1))
    assert sorted(opt.ask(3).tolist()) == grid[left].tolist()


def test_a_large_pool_gives_its_own_rows_and_finds_the_best():
    rows = np.random.default_rng(0).normal(size=(30_000, 3)) * [1e-6, 1, 1e6]
    values = ((rows / [1e-6, 1, 1e6] - 0.4) ** 2).sum(axis=1)
    lookup = dict(zip(map(tuple, rows), values, strict=True))
    opt = TSRSROptimizer(Pool(rows), seed=0)
    for _ in range(8):
        X = opt.ask(5)
        opt.tell(X, [lookup.pop(tuple(x)) for x in X])
    assert opt.best.y == values.min()


def test_a_mixed_space_is_solved():
    space = {
        "lr": Real(1e-5, 1, log=True),
        "depth": Integer(1, 12),
        "dropout": Real(0, 0.5, step=0.1),
        "loss": Categorical(["l1", "l2", None]),
        "fixed": (3, 3),
    }
    opt = TSRSROptimizer(space, seed=0)
    for _ in range(15):
        points = opt.ask(4)
        values = [
            np.log10(p["lr"] / 1e-3) ** 2
            + (p["depth"] - 4) ** 2 / 4
            + 10 * (p["dropout"] - 0.2) ** 2
            + (p["loss"] != "l2")
            for p in points
        ]
        opt.tell(points, values)
    lr = pytest.approx(1e-3, rel=0.1)
    assert opt.best.x == {"lr": lr, "depth": 4, "dropout": 0.2, "loss": "l2", "fixed": 3.0}


def test_conditional_parameters_exist_only_in_their_branch():
    space = {"kind": Categorical(["a", "b"]), "n": Integer(1, 4), "x": (0, 1), "z": (0, 1)}
    conditions = {"n": {"kind": ["a"]}, "x": {"n": Integer(3, 4)}, "z": {"kind": ["b"]}}
    opt = TSRSROptimizer(space, conditions=conditions, seed=0)
    for _ in range(8):
        points = opt.ask(4)
        for p in points:
            expected = {"z"} if p["kind"] == "b" else {"n", "x"} if p["n"] >= 3 else {"n"}
            assert set(p) == {"kind"} | expected
        opt.tell(points, [(p.get("x", 1) - 0.3) ** 2 + p.get("z", 0) for p in points])
    assert opt.best.x["x"] == pytest.approx(0.3, abs=0.02)
    assert len({str(seen.x) for seen in opt.history}) == 32


def test_fixed_holds_values_and_ranges_in_the_design_and_after_it():
    space = {"a": Real(1e-3, 1, log=True), "b": (0, 1), "k": Integer(0, 20), "free": (0, 1)}
    opt = TSRSROptimizer(space, seed=0)
    for _ in range(4):
        points = opt.ask(5, fixed={"a": 0.123, "b": Real(0.2, 0.4), "k": Integer(4, 10, step=3)})
        assert all(
            p["a"] == 0.123 and 0.2 <= p["b"] <= 0.4 and p["k"] in (4, 7, 10) for p in points
        )
        opt.tell(points, [p["b"] + p["k"] + (p["free"] - 0.5) ** 2 for p in points])
    assert opt.best.y == pytest.approx(4.2, abs=0.01)


def test_the_sobol_design_is_stratified_and_one_sequence_across_asks():
    whole, parts = (TSRSROptimizer([(0, 1)] * 3, seed=0) for _ in range(2))
    X = whole.ask(16)
    np.testing.assert_array_equal(np.vstack([parts.ask(n) for n in (3, 1, 12)]), X)
    assert (abs(X[0] - 0.5) <= 0.05).all()  # The first is moved from its own stratum.
    assert all(len(set(strata)) == 15 for strata in np.floor(16 * X[1:]).T)


def test_the_max_variance_design_spreads_out_and_avoids_told_points():
    opt = TSRSROptimizer([(0, 1)] * 2, seed=0, n_initial=9, initial_design="max_variance")
    opt.tell([0.5, 0.5], 1.0)
    X = np.vstack([[0.5, 0.5], opt.ask(4), opt.ask(4)])
    assert pdist(X).min() > 0.35


def test_told_points_count_toward_the_initial_design():
    opt = TSRSROptimizer([(0, 1)], seed=0, n_initial=8)
    x = np.linspace(0, 1, 8)
    opt.tell(x, (x - 0.62) ** 2)
    assert abs(opt.ask()[0, 0] - 0.62) < 0.03


@pytest.mark.parametrize("n_told", [0, 1, 2, 20])
def test_any_batch_size_works_at_any_time(n_told):
    opt = TSRSROptimizer([(0, 1)] * 2, seed=0, n_initial=2)
    X = np.random.default_rng(0).random((n_told, 2))
    opt.tell(X, np.sin(5 * X).sum(axis=1))
    assert len(np.unique(opt.ask(150), axis=0)) == 150


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(2, 1), "low=2.0 is above high=1.0"),
        (lambda: Real(0, 1, log=True), "low above 0"),
        (lambda: Real(0, np.inf), "high must be finite"),
        (lambda: Real(0, 1, step=0), "step must be above 0"),
        (lambda: Integer(0, 2.5), "high must be a whole number, got 2.5"),
        (lambda: Categorical([]), "at least one"),
        (lambda: Categorical("abc"), "list of values"),
        (lambda: Categorical(["a", "a"]), "'a' twice"),
        (lambda: Pool([[0, np.nan]]), "row 0, column 1"),
        (lambda: TSRSROptimizer([]), "space is empty"),
        (lambda: TSRSROptimizer((0, 1)), "pair"),
        (lambda: TSRSROptimizer({"a": ["x", "y"]}), "'a'.*Categorical"),
        (lambda: TSRSROptimizer([Categorical([1, 2])]), "Give a dict"),
        (lambda: TSRSROptimizer([(0, 1)] * 2001), "limit is 2000"),
        (lambda: TSRSROptimizer([(0, 1)], direction="max"), "direction.*'max'"),
        (lambda: TSRSROptimizer([(0, 1)], initial_design="lhs"), "initial_design.*'lhs'"),
        (lambda: TSRSROptimizer([(0, 1)], seed=-1), "seed"),
        (lambda: TSRSROptimizer([(0, 1)], model=GaussianProcess(lengthscale=[1, 2])), "2 values"),
        (lambda: TSRSROptimizer({"a": (0, 1)}, conditions={"a": {"b": [1]}}), "names 'b'"),
        (lambda: TSRSROptimizer({"a": (0, 1)}, conditions={"a": {"a": [1]}}), "cycle"),
        (lambda: TSRSROptimizer([(0, 1)]).ask(0), "n must be at least 1"),
        (lambda: TSRSROptimizer([(0, 1)]).ask(5001), "at most 5000"),
        (lambda: TSRSROptimizer({"a": (0, 1)}).ask(fixed={"a": 2}), r"fixed\['a'\]: 2 is outside"),
        (lambda: GaussianProcess(kernel="cubic"), "kernel.*'cubic'"),
        (lambda: GaussianProcess(learn=False), "needs lengthscale and noise_std"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
