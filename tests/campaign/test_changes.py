"""Corrections, changes of space, and related studies."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from tsrsr import Categorical, GaussianProcess, Integer, Ordinal, Pool, Real, TSRSROptimizer

AB = {"a": (0, 1), "b": (0, 1)}
GRID = [{"a": a, "b": b} for a in (0.1, 0.5, 0.9) for b in (0.2, 0.7)]


def bowl(p):
    return (p["a"] - 0.7) ** 2 + (p["b"] - 0.3) ** 2


def run(opt, loss, rounds, size=4):
    for _ in range(rounds):
        points = opt.ask(size)
        opt.tell(points, [loss(point) for point in points])
    return opt


@pytest.mark.parametrize("how", ["amend", "withdraw"])
def test_nothing_goes_on_believing_a_mistake(how, tmp_path):
    opt = TSRSROptimizer(AB, seed=0, journal=tmp_path / "j")
    run(opt, bowl, 3).tell(GRID[0], -999.25, noise_std=0.01)
    run(opt, bowl, 1)
    before = (tmp_path / "j").read_bytes()
    opt.amend(12, y=bowl(GRID[0])) if how == "amend" else opt.withdraw(12)
    assert (tmp_path / "j").read_bytes().startswith(before)
    assert (opt.history[12].x, opt.history[12].noise_std) == (GRID[0], 0.01)
    fresh, kept = TSRSROptimizer(AB), [o for o in opt.history if not o.withdrawn]
    fresh.tell([o.x for o in kept], [o.y for o in kept], noise_std=[o.noise_std for o in kept])
    for each in (opt, TSRSROptimizer.load(tmp_path / "j")):
        np.testing.assert_array_equal(each.predict(GRID), fresh.predict(GRID))
        assert each.best == fresh.best


def test_a_row_with_a_missing_measurement_teaches_the_others():
    opt = TSRSROptimizer(AB, direction=["minimize", "minimize"], model=GaussianProcess(noise_std=0))
    opt.tell(GRID[:5], [[p["a"], 1 - p["a"]] for p in GRID[:5]], constraints=[[-1]] * 5)
    opt.tell(GRID[5], [-3, None], constraints=[None])
    partial = opt.history[5]
    assert not partial.failed and not partial.feasible and partial not in opt.pareto_front
    assert opt.predict(GRID[5])[0][0, 0] == pytest.approx(-3, abs=1e-3)
    assert len(opt.ask(2)) == 2
    opt.amend(5, y=[-3, -3], constraints=[-1])
    assert opt.pareto_front == [opt.history[5]]


def test_results_beyond_the_space_inform_it_and_are_never_best():
    space = {"a": (0.0, 0.5), "b": (0.3, 0.3), "c": Categorical(["x", "y"])}
    opt, rng = TSRSROptimizer(space, seed=0), np.random.default_rng(0)
    old = [{"a": a, "b": b, "c": "z"} for a, b in rng.random((30, 2))]
    with pytest.raises(ValueError, match="allow_outside"):
        opt.tell(old[0] | {"c": "x"}, 0)
    opt.tell(old, list(map(bowl, old)), allow_outside=True)
    assert opt.best is None and opt.recommend() is None
    run(opt, bowl, 3, 2)
    assert opt.best.x["a"] > 0.4 and opt.recommend().x["c"] != "z"
    assert opt.predict({"a": 0.2, "b": 0.3, "c": "x"})[0][0] == pytest.approx(0.25, abs=0.05)


def test_a_changed_space_keeps_results_and_pending_points():
    levels = Ordinal(["low", "mid", "high"])
    opt = TSRSROptimizer(AB | {"c": Categorical(list("xyz")), "w": levels, "gone": (0, 1)}, seed=0)
    told, asked = [o.x for o in run(opt, bowl, 6).history], opt.ask(3)
    new = {"new": Integer(1, 5), "b": (0, 2), "a": (0, 0.5), "c": Categorical(list("qx"))}
    opt.change_space(new | {"w": Ordinal(["low", "high"])}, defaults={"new": 3})
    assert [o.x for o in opt.history] == [x | {"new": 3} for x in told]
    opt.tell(asked, list(map(bowl, asked)))
    assert not opt.pending and opt.history[-1].x == asked[-1] | {"new": 3}
    assert opt.predict(told[0] | {"new": 3})[0][0] == pytest.approx(bowl(told[0]), abs=0.02)
    for x in (run(opt, bowl, 4).best.x, opt.recommend().x, *opt.ask(5)):
        assert x["a"] <= 0.5 and x["c"] in "qx" and x["w"] != "mid"
    assert opt.best.y < 0.045
    with pytest.raises(ValueError, match="'new': it is missing"):
        opt.tell({"a": 0.123, "b": 1.5, "c": "x", "w": "low"}, 1)


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        (AB | {"new": (0, 1)}, {}, "'new' has no value.*defaults"),
        (AB, {"defaults": {"nwe": 1}}, "defaults names 'nwe'"),
        ({"a": Categorical([0.1, 0.2]), "b": (0, 1)}, {}, "feasible.*earlier space's"),
        ({"a": (0, 1), "b": Categorical(["x", "y"])}, {}, "none of its new choices"),
        (AB, {"feasible": "a >= 2"}, "no point"),
    ],
)
def test_a_change_that_would_misread_data_is_refused(space, options, message, tmp_path):
    opt = run(TSRSROptimizer(AB, feasible="a <= 0.9", journal=tmp_path / "j"), bowl, 1)
    before = opt.history, opt.dimensions, (tmp_path / "j").read_bytes()
    with pytest.raises(ValueError, match=message):
        opt.change_space(space, **options)
    assert before == (opt.history, opt.dimensions, (tmp_path / "j").read_bytes())


def test_new_conditions_restrictions_and_pools_decide_what_may_be_best():
    opt = TSRSROptimizer(AB)
    opt.tell(GRID, list(map(bowl, GRID)))
    opt.change_space(AB, feasible=["a <= 0.49", lambda p: p["b"] > 0.5])
    assert opt.best.x == {"a": 0.1, "b": 0.7}
    opt.change_space(AB, feasible=None, conditions={"b": {"a": Real(0, 0.3)}})
    assert [o.x for o in opt.history] == GRID and not any(o.outside for o in opt.history)
    pool = TSRSROptimizer(Pool([1, 2, 3]))
    pool.tell([1, 2, 3], [5, 0, 4])
    pool.change_space(Pool([1, 3, 4]))
    assert pool.best.x == [3] and pool.ask() == [[4]]


def test_a_version_1_journal_goes_on_with_every_new_event(tmp_path):
    path = shutil.copy(
        Path(__file__).parents[1] / "journal/fixtures/version-1-named.jsonl", tmp_path
    )
    opt = TSRSROptimizer.load(path)
    opt.amend(0, y=0.125)
    opt.withdraw(1)
    opt.change_space(opt.dimensions | {"lr": Real(1e-6, 1, log=True)})
    (x,) = opt.ask()
    opt.report(x, 0.5, 1)
    opt.stop(x)
    assert TSRSROptimizer.load(path).history == opt.history


def hills(p):
    return bowl(p) + (p["c"] - 0.2) ** 2 + 0.1 * np.sin(9 * p["a"])


@pytest.fixture(scope="module")
def source():
    """Another scale and direction, a wider range, and a parameter of its own."""
    space = AB | {"c": (-0.5, 1), "own": (0, 1)}
    return run(TSRSROptimizer(space, direction="maximize", seed=9), lambda p: -50 * hills(p), 10)


def test_a_related_study_replaces_the_design_and_stays_apart(source, tmp_path):
    source.save(tmp_path / "source")
    opt = TSRSROptimizer(AB | {"c": (0, 1)}, seed=0, journal=tmp_path / "j")
    opt.learn_from(tmp_path / "source")
    opt.learn_from(source)
    (tmp_path / "source").unlink()
    assert not opt.history and opt.best is None and len(opt.internals.history.sources) == 1
    opt = run(TSRSROptimizer.load(tmp_path / "j"), hills, 2, 2)
    assert opt.best.y < -source.best.y / 50 + 0.02


def test_a_misleading_study_is_soon_ignored(source):
    opt = TSRSROptimizer(AB | {"c": (0, 1)}, direction="maximize", seed=0)
    opt.learn_from(source)
    assert run(opt, hills, 8, 2).best.y > 1.5  # The largest value is 1.62.


def test_a_study_that_can_teach_nothing_is_refused(source):
    for opt, other, message in [
        (TSRSROptimizer({"z": (0, 1)}), source, "matched by name"),
        (TSRSROptimizer(AB), TSRSROptimizer(AB), "0 successful results"),
        (TSRSROptimizer(AB, direction=["minimize"] * 2), source, "one objective"),
        (source, source, "itself"),
    ]:
        with pytest.raises(ValueError, match=message):
            opt.learn_from(other)
