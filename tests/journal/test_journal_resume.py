"""A journal gives back the state that wrote it."""

import copy
import enum
import json
import math
import pickle
import shutil
import tempfile
from collections import namedtuple
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsrsr import Categorical, GaussianProcess, Integer, JournalError, Pool, Real, TSRSROptimizer

FIXTURES = Path(__file__).parent / "fixtures"
BOX = [(-2, 2), (0, 1)]
MIXED = {
    "lr": Real(1e-4, 1, log=True),
    "depth": Integer(1, 9, step=2),
    "drop": Real(0, 0.5, step=0.1),
    "shape": Categorical([None, (8, 8), "wide"]),
}
CONDITIONS = {"drop": {"shape": [(8, 8), None]}, "lr": {"depth": Integer(3, 9)}}
ROWS = pd.DataFrame(np.random.default_rng(0).random((60, 2)), columns=["salt", "heat"])


def numbers(point):
    values = point.values() if isinstance(point, dict) else point
    return np.array([v if isinstance(v, int | float) else len(str(v)) for v in values])


def loss(point):
    return float(((numbers(point) - 0.3) ** 2).sum())


def plain(points):
    return points.tolist() if isinstance(points, np.ndarray) else points


def assert_same_state(a, b):
    assert a.history == b.history
    assert plain(a.pending) == plain(b.pending)
    assert a.direction == b.direction
    assert a.dimensions == b.dimensions


def tell_loss(opt, X):
    opt.tell(X, [loss(x) for x in X])


def tell_everything(opt, X):
    y = [[loss(x), numbers(x)[0]] if numbers(x)[1] < 0.8 else None for x in X]
    limits = [[numbers(x)[0] - 1, -1.0] for x in X]
    opt.tell(X, y, noise_std=0.01, constraints=limits)


CASES = {
    "box": (BOX, {}, tell_loss),
    "maximize": (BOX, {"direction": "maximize", "initial_design": "random"}, tell_loss),
    "conditions": (MIXED, {"conditions": CONDITIONS, "restarts": False}, tell_loss),
    "pool": (Pool(ROWS), {"initial_design": "max_variance"}, tell_loss),
    "model": (BOX, {"model": GaussianProcess(kernel="rbf", lengthscale=[1, 0.5])}, tell_loss),
    "feasible": (BOX, {"feasible": lambda x: x[0] > x[1]}, tell_loss),
    "objectives": (BOX, {"direction": ["minimize", "maximize"]}, tell_everything),
}


@pytest.mark.parametrize("reopen", ["same call", "load", "save"])
@pytest.mark.parametrize("case", CASES)
def test_reopening_before_every_call_changes_no_suggestion(case, reopen, tmp_path):
    space, options, tell = CASES[case]
    options = options | {"seed": 3, "n_initial": 4}
    path, known = tmp_path / "run.jsonl", options.get("feasible")
    straight, opt = TSRSROptimizer(space, **options), TSRSROptimizer(space, journal=path, **options)

    def reopened():
        if reopen == "same call":
            return TSRSROptimizer(space, journal=path, **options)
        if reopen == "load":
            return TSRSROptimizer.load(path, feasible=known)
        target = tmp_path / f"{len(list(tmp_path.iterdir()))}.jsonl"
        opt.save(target)
        return TSRSROptimizer.load(target, feasible=known)

    for step in range(4):
        opt = reopened()
        X = straight.ask(3)
        assert plain(opt.ask(3)) == plain(X)
        opt = reopened()
        for each in (straight, opt):
            tell(each, X[:0:-1])
            if step == 1:
                each.cancel(X[:1])
                each.reseed(11)
            if step == 2:
                each.add_pending(X[1:2])
    assert_same_state(reopened(), straight)


@settings(derandomize=True, max_examples=25, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from("attcpr"), st.integers(0, 9), st.floats()), max_size=12))
def test_the_file_matches_memory_after_any_calls(calls):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "run.jsonl"
        opt = TSRSROptimizer(MIXED, conditions=CONDITIONS, seed=0, n_initial=100, journal=path)
        for call, k, value in calls:
            unasked = {"lr": 1 / (k + 1), "depth": 3, "drop": 0.2, "shape": None}
            point = opt.pending[k % len(opt.pending)] if opt.pending else unasked
            if call == "a":
                opt.ask(k % 3 + 1)
            elif call == "t":
                opt.tell(point, value, noise_std=k or None)
            elif call == "c" and opt.pending:
                opt.cancel(point)
            elif call == "p":
                opt.add_pending(unasked)
            elif call == "r":
                opt.reseed(k)
        loaded = TSRSROptimizer.load(path)
        assert_same_state(loaded, opt)
        assert copy.deepcopy(opt).ask(2) == loaded.ask(2)
        for line in path.read_text().splitlines():
            json.loads(line, parse_constant=pytest.fail)  # strict JSON has no NaN or Infinity


def test_a_run_without_a_seed_resumes_its_own_random_state(tmp_path):
    opt = TSRSROptimizer(BOX, journal=tmp_path / "run.jsonl")
    expected = copy.deepcopy(opt).ask(3)
    assert plain(TSRSROptimizer(BOX, journal=tmp_path / "run.jsonl").ask(3)) == plain(expected)


def test_a_rounded_point_stays_settled_even_just_outside_the_bounds(tmp_path):
    opt = TSRSROptimizer([(0, 0.996)], journal=tmp_path / "run.jsonl")
    opt.add_pending([[0.996], [0.12345]])
    opt.tell([[1.0], [0.123]], [1, 2])
    loaded = TSRSROptimizer.load(tmp_path / "run.jsonl")
    assert [o.x[0] for o in loaded.history] == [1.0, 0.123]
    assert len(loaded.pending) == 0


def test_constraints_that_begin_after_a_failure(tmp_path):
    opt = TSRSROptimizer(BOX, journal=tmp_path / "run.jsonl")
    opt.tell([0, 0], None)
    opt.tell([[1, 0], [1, 1]], [2, 3], constraints=[[-math.inf, math.nan], [-1, 0]])
    loaded = TSRSROptimizer.load(tmp_path / "run.jsonl")
    assert_same_state(loaded, opt)
    assert loaded.best.y == 3


scalars = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary(max_size=3)
)
categories = st.recursive(
    scalars
    | st.sampled_from([np.int32(4), np.float32(0.1), np.str_("é"), np.True_, "\ud800\u2028"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.lists(inner, max_size=3).map(tuple)
        | st.dictionaries(st.sampled_from(["tuple", "float", 1, (2,)]), inner, max_size=2)
        | st.frozensets(st.integers(0, 7), max_size=3)
    ),
    max_leaves=5,
)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(categories)
def test_categories_come_back_as_what_they_were(choice):
    with tempfile.TemporaryDirectory() as folder:
        path, space = Path(folder) / "run.jsonl", {"c": Categorical([choice, "something else"])}
        TSRSROptimizer(space, journal=path).tell([{"c": choice}], [1.0])
        assert repr(TSRSROptimizer.load(path).best.x["c"]) == repr(choice)
        assert TSRSROptimizer(space, journal=path).best.x["c"] is choice


def test_equal_categories_of_different_types_stay_apart(tmp_path):
    choices = [1, 1.0, True, "1", (1,), [1]]
    opt = TSRSROptimizer({"c": Categorical(choices)}, journal=tmp_path / "run.jsonl")
    opt.tell([{"c": choice} for choice in choices], range(6))
    told = [o.x["c"] for o in TSRSROptimizer.load(tmp_path / "run.jsonl").history]
    assert repr(told) == repr(choices)


@pytest.mark.parametrize(
    "choice", [len, object(), enum.IntEnum("E", "a").a, namedtuple("P", "a")(1), (1, print)]
)
def test_other_categories_are_refused_before_anything_is_written(choice, tmp_path):
    space = {"c": Categorical([choice, None])}
    with pytest.raises(JournalError, match="can't store the choices of parameter 'c'"):
        TSRSROptimizer(space, journal=tmp_path / "run.jsonl")
    with pytest.raises(JournalError, match="can't store"):
        TSRSROptimizer(space).save(tmp_path / "run.jsonl")
    assert not list(tmp_path.iterdir())


def test_the_feasible_function_is_needed_again(tmp_path):
    path = tmp_path / "run.jsonl"
    TSRSROptimizer(BOX, feasible=lambda x: x[0] > 1, journal=path)
    with pytest.raises(JournalError, match="feasible="):
        TSRSROptimizer.load(path)
    with pytest.raises(JournalError, match="feasible="):
        TSRSROptimizer(BOX, journal=path)
    assert (TSRSROptimizer.load(path, feasible=lambda x: x[0] > 1).ask(8)[:, 0] > 1).all()


def test_a_feasible_function_added_later_is_needed_from_then_on(tmp_path):
    path = tmp_path / "run.jsonl"
    TSRSROptimizer(BOX, journal=path).ask()
    TSRSROptimizer.load(path, feasible=lambda x: x[0] > 1).ask()
    with pytest.raises(JournalError, match="feasible="):
        TSRSROptimizer.load(path)


def test_options_given_on_resuming_win_and_omitted_ones_are_kept(tmp_path):
    path = tmp_path / "run.jsonl"
    opt = TSRSROptimizer(BOX, seed=0, n_initial=4, journal=path)
    tell_loss(opt, opt.ask(6))
    opt.ask()
    model = GaussianProcess(kernel="rbf", lengthscale=0.5, noise_std=0.1, learn=False)
    TSRSROptimizer(BOX, model=model, journal=path).ask()

    fresh = TSRSROptimizer(BOX, model=model)
    tell_loss(fresh, [o.x for o in opt.history])
    for resumed in (TSRSROptimizer.load(path), TSRSROptimizer(BOX, journal=path)):
        np.testing.assert_allclose(resumed.predict([[0.5, 0.5]]), fresh.predict([[0.5, 0.5]]))


def test_another_seed_is_not_used_and_says_so(tmp_path):
    path = tmp_path / "run.jsonl"
    TSRSROptimizer(BOX, seed=0, journal=path)
    with pytest.warns(UserWarning, match="seed=1 is not used") as caught:
        resumed = TSRSROptimizer(BOX, seed=1, journal=path)
    assert caught[0].filename == __file__
    assert plain(resumed.ask(2)) == plain(TSRSROptimizer(BOX, seed=0).ask(2))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))])
def test_a_copy_goes_on_alike_and_leaves_the_journal_alone(duplicate, tmp_path):
    path = tmp_path / "run.jsonl"
    opt = TSRSROptimizer(BOX, seed=0, journal=path)
    before, twin = path.read_bytes(), duplicate(opt)
    X = twin.ask(2)
    tell_loss(twin, X)
    assert path.read_bytes() == before
    assert "journal" not in repr(twin)
    assert plain(opt.ask(2)) == plain(X)


def test_version_1_with_a_named_space(tmp_path):
    path = shutil.copy(FIXTURES / "version-1-named.jsonl", tmp_path)
    opt = TSRSROptimizer.load(path)
    assert opt.dimensions == MIXED
    assert opt.direction == "maximize"
    assert [o.y for o in opt.history[:4]] == [0.5, 0.25, 0.75, 1.5]
    assert opt.best.x == {"lr": 0.01, "depth": 5, "drop": 0.2, "shape": (8, 8)}
    assert (opt.best.y, opt.best.noise_std) == (2.0, 0.1)
    assert [o.error for o in opt.history if o.failed] == ["MemoryError: too wide", None]
    assert len(opt.history) == 9
    assert opt.pending[-1] == {"depth": 1, "shape": "wide"}
    assert len(opt.pending) == 2
    tell_loss(opt, opt.pending + opt.ask(2))
    resumed = TSRSROptimizer(MIXED, conditions=CONDITIONS, direction="maximize", journal=path)
    assert len(resumed.history) == 13


def test_version_1_with_a_pool_objectives_and_constraints(tmp_path):
    path = shutil.copy(FIXTURES / "version-1-pool.jsonl", tmp_path)
    opt = TSRSROptimizer.load(path, feasible=lambda x: x[0] < 5)
    assert list(opt.dimensions) == ["salt", "heat"]
    assert [(o.x.tolist(), o.y.tolist()) for o in opt.pareto_front] == [
        ([0, 20], [1, 1]),
        ([1, 30], [2, 3]),
    ]
    assert [o.constraints.tolist() for o in opt.history] == [[-1], [0], [0.5]]
    assert opt.pending.tolist() == [[3, 50]]
    assert opt.ask().tolist() == [[4, 60]]


def test_version_1_with_a_box(tmp_path):
    opt = TSRSROptimizer(BOX, journal=shutil.copy(FIXTURES / "version-1-box.jsonl", tmp_path))
    assert len(opt.history) == 10
    assert [o.y for o in opt.history] == pytest.approx([loss(o.x) for o in opt.history])
    assert opt.ask(2).shape == (2, 2)
