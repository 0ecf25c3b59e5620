"""`x0` and `fixed`, and the counts of a run whose journal was corrected."""

import pandas as pd
import pytest

from tsrsr import Categorical, TSRSROptimizer, minimize
from tsrsr.optimizer import view_of

SPACE = {"heat": (20, 90), "solvent": Categorical(["water", "ethanol"])}
X0 = [{"heat": 25.0, "solvent": "ethanol"}, *[{"heat": 60.0, "solvent": "water"}] * 2]


def cost(point):
    return abs(point["heat"] - 50)


def tried(result):
    return [o.x for o in result.optimizer.history]


@pytest.mark.parametrize(
    "x0", [X0, pd.DataFrame(X0)[["solvent", "heat"]], pd.DataFrame(X0).to_dict("list")]
)
@pytest.mark.parametrize("batch_size", [None, 2])
def test_x0_is_tried_first_and_not_again(x0, batch_size, tmp_path):
    options = {"x0": x0, "journal": tmp_path / "run.jsonl", "batch_size": batch_size}
    assert tried(minimize(cost, SPACE, callback=lambda r: r.nfev == 2, **options)) == X0[:2]
    for n_calls in (5, 6):
        points = tried(minimize(cost, SPACE, n_calls=n_calls, **options))
        assert (points[:3], len(points)) == (X0, n_calls)
        assert not any(point in X0 for point in points[3:])


def test_x0_with_an_inactive_parameter_is_known_again(tmp_path):
    options = {"conditions": {"heat": {"solvent": ["water"]}}, "journal": tmp_path / "run.jsonl"}
    for n_calls in (1, 2):
        result = minimize(len, SPACE, x0={"solvent": "ethanol"}, n_calls=n_calls, **options)
    assert [o.y for o in result.optimizer.history] == [1, 2]


def test_more_of_x0_than_the_budget_gets_a_warning():
    with pytest.warns(UserWarning, match="x0 has 3 points and n_calls=2"):
        assert tried(minimize(cost, SPACE, x0=X0, n_calls=2)) == X0[:2]


def test_fixed_holds_in_every_new_point():
    result = minimize(cost, SPACE, n_calls=12, x0=X0[0], fixed={"solvent": "water"}, seed=0)
    assert [point["solvent"] for point in tried(result)] == ["ethanol"] + ["water"] * 11


@pytest.mark.parametrize(
    "bad",
    [
        {"x0": [X0[0], {"heat": 95, "solvent": "water"}]},
        {"x0": {"hot": 30}},
        {"x0": X0, "feasible": lambda point: point["heat"] < 55},
        {"fixed": {"solvent": "oil"}},
        {"fixed": ["heat"]},
    ],
)
def test_a_bad_start_is_named_before_anything_runs(bad, tmp_path):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        minimize(pytest.fail, SPACE, journal=tmp_path / "run.jsonl", **bad)
    assert not list(tmp_path.iterdir())


def test_a_withdrawn_result_counts_for_nothing(tmp_path):
    opt = TSRSROptimizer(SPACE, journal=tmp_path / "run.jsonl")
    opt.tell(X0, [-5, None, 40])
    opt.withdraw(0)
    opt.withdraw(1)
    result = minimize(cost, SPACE, n_calls=3, target=-1, journal=tmp_path / "run.jsonl")
    assert (result.nfev, result.n_failed, len(tried(result))) == (3, 0, 5)
    assert result.fun >= 0


def test_the_message_names_a_bound_that_the_best_points_press_against():
    result = minimize(
        lambda p: abs(p["a"] - 0.5) - p["b"], {"a": (0, 1), "b": (0, 1)}, n_calls=25, seed=0
    )
    (advice,) = view_of(result.optimizer).advice()
    assert result.message.endswith(advice)
