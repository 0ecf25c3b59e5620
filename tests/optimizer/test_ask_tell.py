"""What tell accepts, pending points, and reproducibility."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.svm import SVC
from threadpoolctl import threadpool_info, threadpool_limits

from tsrsr import Categorical, Integer, Pool, Real, TSRSROptimizer

BOX = [(0, 1), (0, 10)]
NAMED = {"a": (0, 1), "k": Integer(1, 5), "c": Categorical(["x", None, (1, 2)])}
POINTS = [{"a": 0.5, "k": 2, "c": None}, {"a": 0.25, "k": 5, "c": (1, 2)}]


def wavy(X):
    return np.sin(7 * X[:, 0]) + (X[:, 1] / 5 - 1) ** 2


@pytest.mark.parametrize(
    "X",
    [
        POINTS,
        [[0.5, 2, None], [0.25, 5.0, [1, 2]]],
        {"c": [None, (1, 2)], "a": np.array([0.5, 0.25]), "k": [2, 5]},
        pd.DataFrame(POINTS, index=[7, 3])[["c", "k", "a"]],
        [pd.Series(point) for point in POINTS],
    ],
)
@pytest.mark.parametrize(
    "y", [[1, 2], np.array([[1.0], [2.0]]), pd.Series([1, 2], [7, 3]), pd.DataFrame({"y": [1, 2]})]
)
def test_every_form_of_input_stores_the_same(X, y):
    opt = TSRSROptimizer(NAMED)
    opt.tell(X, y)
    assert [(seen.x, seen.y) for seen in opt.history] == [(POINTS[0], 1.0), (POINTS[1], 2.0)]


@pytest.mark.parametrize("x", [POINTS[1], pd.Series(POINTS[1]), [0.25, 5, (1, 2)]])
@pytest.mark.parametrize("y", [3, np.float32(3), np.array(3.0), [3]])
def test_a_single_point_with_a_scalar(x, y):
    opt = TSRSROptimizer(NAMED)
    opt.tell(x, y)
    assert (opt.best.x, opt.best.y) == (POINTS[1], 3.0)


def test_a_pools_column_names_are_matched():
    table = pd.DataFrame({"time": [1.0, 2.0], "heat": [50.0, 60.0]})
    opt = TSRSROptimizer(Pool(table))
    opt.tell(table[["heat", "time"]], [2, 1])
    assert opt.best.x.tolist() == [2.0, 60.0]


@pytest.mark.parametrize(
    ("X", "y", "options", "message"),
    [
        ([POINTS[0], POINTS[1] | {"a": 1.5}], [1, 2], {}, r"row 1, parameter 'a': 1.5 is outside"),
        ([POINTS[0], POINTS[1] | {"c": "q"}], [1, 2], {}, r"row 1, parameter 'c': 'q' is not one"),
        ([POINTS[0], POINTS[1] | {"k": 2.5}], [1, 2], {}, r"row 1, parameter 'k': 2.5 is not a wh"),
        ([POINTS[0], POINTS[1] | {"a": np.nan}], [1, 2], {}, r"row 1, parameter 'a': nan"),
        ([POINTS[0], POINTS[1] | {"b": 1}], [1, 2], {}, r"row 1 has the unknown parameter 'b'"),
        ([POINTS[0], {"a": 0.1, "c": "x"}], [1, 2], {}, r"row 1, parameter 'k': it is missing"),
        ([[0.5, 2, "x"], [0.5, 2]], [1, 2], {}, r"row 1 .* needs 3 values"),
        (POINTS, [1, 2, 3], {}, "y has 3 rows for 2 points"),
        (POINTS, 1.0, {}, "y has 1 rows for 2 points"),
        (POINTS, [[1, 2], [3, 4]], {}, "y row 0"),
        (POINTS, [1, "2"], {}, "y row 1 is '2'"),
        (POINTS, [1, 2j], {}, "y row 1 is 2j"),
        (POINTS, [1, 2], {"noise_std": [0.1, -1]}, "noise_std row 1 is -1"),
        (POINTS, [1, 2], {"constraints": [[0, 1], [0]]}, "constraints row 1"),
    ],
)
def test_a_bad_tell_names_the_fault_and_stores_nothing(X, y, options, message):
    opt = TSRSROptimizer(NAMED)
    opt.add_pending(POINTS[0])
    with pytest.raises((ValueError, TypeError), match=message):
        opt.tell(X, y, **options)
    assert (opt.history, opt.pending, opt.best) == ([], [POINTS[0]], None)


def test_nothing_given_or_returned_is_shared_with_the_optimiser():
    opt = TSRSROptimizer(BOX, seed=0)
    X = opt.ask(3)
    kept, y = X.copy(), np.array([1.0, 2.0])
    opt.tell(X[:2], y)
    X[:] = y[:] = opt.best.x[:] = opt.pending[:] = opt.history[1].x[:] = 0
    np.testing.assert_array_equal([*(seen.x for seen in opt.history), *opt.pending], kept)
    assert opt.best.y == 1.0


@pytest.mark.parametrize(
    "as_run", [lambda X: X.round(3), lambda X: X.round(1), lambda X: X.astype(np.float32)]
)
def test_rounded_points_settle_their_own_pending_points(as_run):
    opt = TSRSROptimizer(BOX, seed=0)
    X = opt.ask(8)
    opt.tell(as_run(X[[5, 0, 2]]), [1, 2, 3])
    np.testing.assert_array_equal(opt.pending, X[[1, 3, 4, 6, 7]])
    np.testing.assert_array_equal(opt.best.x, as_run(X[5]))


def test_rounding_over_a_bound_loses_nothing():
    opt = TSRSROptimizer([(0, np.pi)])
    opt.add_pending([np.pi])
    opt.tell([3.142], 1.0)
    assert (len(opt.pending), opt.best.x[0]) == (0, 3.142)


def test_other_points_leave_a_pending_point_alone():
    opt = TSRSROptimizer([(0, 1)])
    opt.tell([0.5000123], 1.0)
    opt.add_pending([0.5000456])
    opt.tell([0.5000123, 0.52, 1.0], [1.0, 2.0, 3.0])
    assert opt.pending.tolist() == [[0.5000456]]


def test_cancel_gives_up_all_or_nothing():
    opt = TSRSROptimizer(BOX, seed=0)
    X = opt.ask(3)
    with pytest.raises(ValueError, match=r"row 1.*not pending"):
        opt.cancel([X[0], X[0]])
    opt.cancel(X[1])
    np.testing.assert_array_equal(opt.pending, X[[0, 2]])


def test_maximising_mirrors_minimising():
    low, high = TSRSROptimizer(BOX, seed=0), TSRSROptimizer(BOX, seed=0, direction="maximize")
    for _ in range(5):
        X = low.ask(4)
        np.testing.assert_array_equal(high.ask(4), X)
        low.tell(X, wavy(X))
        high.tell(X, -wavy(X))
    assert (high.best.y, high.recommend().y) == (-low.best.y, -low.recommend().y)
    np.testing.assert_allclose(high.predict(X)[0], -wavy(X), atol=0.02)


def test_recommend_sees_through_a_lucky_value():
    rng = np.random.default_rng(0)
    x = np.linspace(0, 1, 60)
    y = 4 * (x - 0.3) ** 2 + 0.2 * rng.normal(size=60)
    y[38] = y.min() - 0.01
    opt = TSRSROptimizer([(0, 1)])
    assert opt.recommend() is None
    opt.tell(x, y)
    assert opt.best.x[0] == x[38]
    assert opt.recommend().x[0] == pytest.approx(0.3, abs=0.12)
    assert opt.recommend().y == pytest.approx(opt.predict(x)[0].min())


def test_predict_needs_a_successful_evaluation():
    opt = TSRSROptimizer(BOX)
    opt.tell([0, 0], None)
    with pytest.raises(RuntimeError, match="Tell at least one"):
        opt.predict([0, 0])
    opt.tell([1, 1], 5.0)
    assert opt.predict([1, 1])[0] == pytest.approx([5.0])


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from(["ask", "tell", "tell", "fail", "cancel"]), min_size=8, max_size=16)
)
def test_copies_and_queries_never_change_the_suggestions(steps):
    plain, handled = (TSRSROptimizer(BOX, seed=3, n_initial=4) for _ in range(2))
    for i, step in enumerate(steps):
        if step == "ask" or len(plain.pending) < 2:
            np.testing.assert_array_equal(handled.ask(3), plain.ask(3))
        X = plain.pending[:2]
        for opt in (plain, handled):
            if step == "cancel":
                opt.cancel(X)
            elif step != "ask":
                opt.tell(X, wavy(X) * [1, np.nan if step == "fail" else 1])
        if handled.best is not None:
            handled.recommend()
            handled.predict(X)
        if i % 3:
            handled = copy.deepcopy(handled) if i % 3 == 1 else pickle.loads(pickle.dumps(handled))
    np.testing.assert_array_equal(handled.ask(4), plain.ask(4))


def test_a_copy_continues_identically_through_restarts():
    plain, copied = (TSRSROptimizer([(-3, 3)] * 2, seed=0) for _ in range(2))
    for _ in range(14):
        for n in (3, 4):
            copied = copy.deepcopy(copied)
            np.testing.assert_array_equal(copied.ask(n), plain.ask(n))
        X = plain.pending
        for opt in (plain, copied):
            opt.tell(X, -np.exp(-((X - 1) ** 2).sum(axis=1)))
    assert "objective 0 elsewhere" in plain.internals.search.state()["fits"]


def test_an_unpickled_optimiser_accepts_estimators_asked_before():
    opt = TSRSROptimizer({"m": Categorical([SVC(), SVC(C=2)]), "x": Real(0, 1)}, seed=0)
    points = opt.ask(4)
    opt = pickle.loads(pickle.dumps(opt))
    opt.tell(points, [1, 2, 3, 4])
    assert opt.pending == []


def test_an_optimiser_with_a_lambda_pickles_and_continues_identically():
    limit = 0.3
    opt = TSRSROptimizer(BOX, seed=0, feasible=lambda x: x[0] < limit)
    X = opt.ask(9)
    opt.tell(X, wavy(X))
    copies = [pickle.loads(pickle.dumps(opt)), copy.deepcopy(opt)]
    expected = opt.ask(4)
    assert (expected[:, 0] < limit).all()
    for other in copies:
        np.testing.assert_array_equal(other.ask(4), expected)


def test_integers_too_large_for_a_float_count_as_infinite():
    opt = TSRSROptimizer(BOX)
    opt.tell([[0, 1], [1, 1]], [10**400, -(10**400)])
    assert [seen.y for seen in opt.history] == [np.inf, -np.inf]
    with pytest.raises(ValueError, match=r"row 0, parameter 'x1'.*not a finite"):
        opt.tell([0, 10**400], 1)
    with pytest.raises(ValueError, match="high must be finite"):
        Real(0, 10**400)


def test_seeds_matter_and_nothing_global_is_touched(capsys):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    with threadpool_limits(2):
        threads, first = threadpool_info(), []
        for seed in (0, 1, None, None):
            opt = TSRSROptimizer(BOX, seed=seed)
            X = opt.ask(8)
            opt.tell(X, wavy(X))
            first.append(opt.ask(2)[0, 0])
        assert threadpool_info()[:2] == threads[:2]
    assert len(set(first)) > 2
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002
    assert capsys.readouterr() == ("", "")


def test_threads_lose_and_repeat_nothing():
    opt = TSRSROptimizer([Integer(0, 9)] * 2, seed=0)

    def work(_):
        X = opt.ask(2)
        opt.tell(X, wavy(X))

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(work, range(30)))
    assert len({tuple(seen.x) for seen in opt.history}) == 60
    assert len(opt.pending) == 0
