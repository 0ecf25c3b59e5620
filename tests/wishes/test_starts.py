"""x0: what the user runs today is tried first, and once."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tsrsr import Categorical, Integer, Never, Pool, Real, TSRSROptimizer, minimize, plots

SPACE = {"rate": Real(1e-5, 1, log=True), "depth": Integer(1, 9), "kind": Categorical(["a", None])}
TODAY = {"rate": 1e-3, "depth": 6, "kind": None}


def test_starts_come_first_and_exactly():
    opt = TSRSROptimizer(SPACE, x0=[TODAY, {"rate": 0.03}, TODAY], seed=0)
    first, second = opt.ask(2)
    assert first == TODAY and second["rate"] == 0.03 and second.keys() == SPACE.keys()
    third, *rest = opt.ask(6)
    assert third == TODAY and not {1e-3, 0.03} & {point["rate"] for point in rest}


@pytest.mark.parametrize("x0", [[0.25, 3], np.array([[0.25, 3]]), pd.DataFrame([[0.25, 3]])])
def test_a_box(x0):
    assert TSRSROptimizer([(0, 1), (0, 5)], x0=x0).ask(2)[0].tolist() == [0.25, 3]


@pytest.mark.parametrize("way", ["told", "pending", "cancelled", "withdrawn"])
def test_a_start_is_not_asked_again(way, tmp_path):
    opt = TSRSROptimizer(SPACE, x0=TODAY, journal=tmp_path / "run.jsonl")
    if way in ("told", "withdrawn"):
        opt.tell(TODAY | {"rate": 1.001e-3}, 1.0)
    if way == "withdrawn":
        opt.withdraw(0)
    if way in ("pending", "cancelled"):
        (opt.cancel if way == "cancelled" else len)(opt.ask())
    twins = pickle.loads(pickle.dumps(opt)), TSRSROptimizer.load(tmp_path / "run.jsonl")
    assert all(TODAY not in twin.ask(3) for twin in twins)


def test_a_start_waits_in_a_journal_and_for_an_ask_that_allows_it(tmp_path):
    opt = TSRSROptimizer(SPACE, x0=TODAY, journal=tmp_path / "run.jsonl")
    assert opt.ask(fixed={"depth": 2})[0]["depth"] == 2
    del opt
    assert TSRSROptimizer.load(tmp_path / "run.jsonl").ask() == [TODAY]


def test_what_is_left_out_keeps_to_branches_restrictions_and_pools():
    space = {"kind": Categorical(["svm", "tree"]), "C": (1, 9), "a": (0, 1), "b": (0, 1)}
    options = {"conditions": {"C": {"kind": ["svm"]}}, "feasible": "a + b == 1"}
    for seed in range(4):
        x0 = [{"C": 2, "a": 0.3}, {"kind": "tree", "C": 99}]
        svm, tree = TSRSROptimizer(space, x0=x0, seed=seed, **options).ask(2)
        assert svm == {"kind": "svm", "C": 2, "a": 0.3, "b": pytest.approx(0.7)}
        assert tree.keys() == {"kind", "a", "b"}
    pool = Pool(pd.DataFrame({"metal": ["Co", "Ni", "Ni"], "load": [1, 2, 3]}))
    assert TSRSROptimizer(pool, x0={"load": 3}).ask() == [{"metal": "Ni", "load": 3}]


def test_a_changed_space_keeps_a_start_that_still_fits():
    opt = TSRSROptimizer(SPACE, x0=[{"depth": 9}, TODAY])
    opt.change_space({"rate": SPACE["rate"], "depth": Integer(1, 7), "new": (0, 1)})
    assert opt.ask()[0].items() >= {"rate": 1e-3, "depth": 6}.items()


@pytest.mark.parametrize(
    ("x0", "message"),
    [
        ({"depth": 12}, "x0 .* row 0, parameter 'depth': 12 is outside"),
        ([TODAY, {"kind": "z"}], "x0 .* row 1, parameter 'kind'"),
        ({"dept": 2}, "x0 .* unknown parameter 'dept'"),
        ({"depth": 3}, "x0 row 0, .* is ruled out"),
    ],
)
def test_a_bad_start_is_refused_before_a_journal_is_made(x0, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        TSRSROptimizer(SPACE, x0=x0, feasible=Never({"depth": 3}), journal=tmp_path / "run.jsonl")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("x0", [{"x": 3.0}, {"x": 3.0, "idle": 0.5}])
def test_progress_is_shown_against_the_start(x0):
    result = minimize(lambda p: p["x"] ** 2, {"x": (-5, 5), "idle": (0, 1)}, x0=x0, n_calls=8)
    assert "from 9 at the start" in result.message and "start 9" in repr(result.optimizer)
    lines = {line.get_label(): line for line in plots.plot_convergence(result).lines}
    assert lines["start"].get_ydata()[0] == 9


def test_a_start_does_not_take_the_central_point_s_place():
    plain, started = (TSRSROptimizer([(0, 1)] * 4, x0=x0, seed=0) for x0 in (None, [0.9] * 4))
    assert started.ask(5)[1:].tolist() == plain.ask(4).tolist()
