"""The table, the repr and the plots show what was told."""

import copy
import itertools
import math
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tsrsr import Categorical, Integer, Ordinal, Pool, Real, TSRSROptimizer, minimize, plots

# An old matplotlib calls pyparsing by deprecated names.
pytestmark = pytest.mark.filterwarnings("error", "ignore:'.*' .*deprecated.* use '")


@pytest.fixture
def mixed():
    space = {
        "kind": Categorical([None, (1, 2), "$^$"]),
        "lr": Real(1e-3, 1, log=True),
        "n": Integer(1, 5),
        "held": (2, 2),
    }
    opt = TSRSROptimizer(space, direction="maximize", conditions={"n": {"kind": [(1, 2)]}}, seed=0)
    rows = [[None, 0.01, 1], [(1, 2), 0.1, 4], ["$^$", 1, 1], [None, 0.5, 1], [None, 0.2, 1]]
    constraints = [[-1], [-1], None, [1], [0]]
    opt.tell([[*row, 2] for row in rows], [2, 1, None, 9, 3], constraints=constraints)
    opt.add_pending({"kind": None, "lr": 0.05, "held": 2})
    return opt


def drawn(ax, label):
    (artist,) = [each for each in ax.get_children() if each.get_label() == label]
    return artist


def dots(ax, label):
    return np.ma.compress_rows(np.ma.masked_invalid(drawn(ax, label).get_offsets())).tolist()


def test_the_table(mixed):
    table = mixed.to_dataframe()
    outcome = ["value", "constraint_0", "feasible", "failed", "error"]
    assert list(table) == ["kind", "lr", "n", "held", *outcome]
    assert table["kind"].tolist() == [None, (1, 2), "$^$", None, None]
    assert table["n"].dropna().to_dict() == {1: 4}
    assert_array_equal(table["value"], [2, 1, math.nan, 9, 3])
    assert table["feasible"].tolist() == [True, True, False, False, True]

    again = TSRSROptimizer(mixed.dimensions, conditions={"n": {"kind": [(1, 2)]}})
    again.tell(table[list(mixed.dimensions)], table["value"], constraints=table[["constraint_0"]])
    assert again.history == mixed.history
    table.loc[0, ["lr", "value", "constraint_0"]] = 0.5
    assert again.history == mixed.history


def test_the_table_with_clashing_names_and_several_objectives():
    opt = TSRSROptimizer({"error": (0, 1)}, direction=["minimize", "maximize"])
    assert opt.to_dataframe().shape == (0, 5)
    opt.tell({"error": 0.5}, [1, 2], noise_std=0.1)
    assert opt.to_dataframe().to_dict("records") == [
        {"error": 0.5, "value_0": 1, "value_1": 2, "noise_std_0": 0.1, "noise_std_1": 0.1}
        | {"failed": False, "error_": None}
    ]


def test_the_repr(mixed):
    assert repr(mixed) == (
        "<TSRSROptimizer: maximize over 4 parameters, 5 evaluations, best 3, 1 failed, 1 pending>"
    )
    assert repr(TSRSROptimizer([(0, 1)])) == (
        "<TSRSROptimizer: minimize over 1 parameter, 0 evaluations>"
    )


def test_convergence_skips_failed_and_infeasible_values(mixed):
    ax = plots.plot_convergence(mixed)
    assert_array_equal(drawn(ax, "best so far").get_ydata(), [2, 2, 2, 2, 3])
    assert dots(ax, "evaluated") == [[1, 2], [2, 1], [5, 3]]
    assert dots(ax, "infeasible") == [[4, 9]]
    assert dots(ax, "failed")[0][0] == 3


def test_convergence_of_a_result_on_given_axes():
    values, ax = iter([1e4, 1, 5]), plt.subplots()[1]
    result = minimize(lambda x: next(values), [(0, 1)], n_calls=3)
    assert plots.plot_convergence(result, ax=ax) is ax
    assert_array_equal(ax.lines[0].get_ydata(), [1e4, 1, 1])
    assert ax.get_yscale() == "log"


def test_evaluations_get_a_panel_for_each_parameter_that_varies(mixed):
    kind, lr, n = plots.plot_evaluations(mixed)
    assert [label.get_text() for label in kind.get_xticklabels()] == ["None", "(1, 2)", "$^$"]
    assert (lr.get_xlabel(), lr.get_xscale(), dots(lr, "best")) == ("lr", "log", [[0.2, 3]])
    assert np.ma.compress_rows(n.collections[0].get_offsets()).tolist() == [[4, 1]]


def test_a_curve_is_the_models_prediction_through_the_best_point(mixed):
    untouched = copy.deepcopy(mixed)
    ax = plots.plot_slice(mixed, "lr")
    x, y = drawn(ax, "mean").get_data()
    assert_allclose(y, mixed.predict([{"kind": None, "lr": lr, "held": 2} for lr in x])[0])
    assert (x[0], x[-1]) == (1e-3, 1)
    assert [line[0, 0] for line in drawn(ax, "pending").get_segments()] == [0.05]
    assert mixed.ask(2) == untouched.ask(2)


def test_a_map_has_its_first_parameter_across():
    opt = TSRSROptimizer([Integer(0, 3), (0, 1), Integer(0, 2)], seed=0)
    X = opt.ask(12)
    opt.tell(X, X @ [1, 2, 10])
    pending = opt.ask(2)
    ax = plots.plot_slice(opt, [2, 0], at=[0, 0.25, 0])
    expected = [opt.predict([[a, 0.25, c] for c in range(3)])[0] for a in range(4)]
    assert_allclose(ax.collections[0].get_array(), expected)
    assert dots(ax, "pending") == pending[:, [2, 0]].tolist()
    assert ax.get_title() == "at x1=0.25"


def test_a_conditional_parameter_is_shown_where_it_is_active(mixed):
    assert plots.plot_slice(mixed, "n").get_title() == "at kind=(1, 2), lr=0.1, held=2"
    assert plots.plot_slice(mixed).get_xlabel() == "kind"
    assert plots.plot_slice(mixed, "kind", at={"lr": 1}).get_title() == "at lr=1, n=4, held=2"
    with pytest.raises(ValueError, match="'n' is inactive"):
        plots.plot_slice(mixed, "n", at={"kind": None})


def test_a_pool_has_slices_too():
    rows = np.random.default_rng(0).random((20, 2))
    opt = TSRSROptimizer(Pool(rows))
    opt.tell(rows[:5], rows[:5, 0])
    assert dots(plots.plot_slice(opt), "evaluated") == rows[:5].tolist()


def test_a_slow_machine_brings_no_warning_about_the_legend(monkeypatch):
    opt = TSRSROptimizer([(0, 1)], direction=["minimize", "minimize"])
    opt.tell([[0.1], [0.5], [0.9]], [[1, 3], [2, 2], [3, 1]])
    for plot in (plots.plot_convergence, plots.plot_slice, plots.plot_pareto):
        figure = np.ravel(plot(opt))[0].figure
        with monkeypatch.context() as patch:
            patch.setattr("time.perf_counter", itertools.count(step=2).__next__)
            figure.draw_without_rendering()
        assert figure.axes[0].get_legend().get_window_extent().width > 0


def test_the_pareto_plot():
    opt = TSRSROptimizer([(0, 1)], direction=["maximize", "minimize"])
    y = [[3, 4], [1, 1], [1, 2], [9, 0], None]
    opt.tell(np.linspace(0, 1, 5), y, constraints=[0, 0, 0, 1, None])
    ax = plots.plot_pareto(opt)
    assert dots(ax, "Pareto front") == [[3, 4], [1, 1]]
    assert dots(ax, "infeasible") == [[9, 0]]
    assert ax.lines[0].get_path().vertices.tolist() == [[1, 1], [1, 4], [3, 4]]
    assert_array_equal(plots.plot_convergence(opt, objective=1).lines[0].get_ydata(), [4] + [1] * 4)


def test_three_objectives_get_a_panel_for_each_pair():
    opt = TSRSROptimizer([(0, 1)], direction=["minimize"] * 3)
    opt.tell([0.5], [1, 2, 3])
    assert [dots(ax, "Pareto front") for ax in plots.plot_pareto(opt)] == [
        [[1, 2]],
        [[1, 3]],
        [[2, 3]],
    ]
    assert dots(plots.plot_pareto(opt, [2, 0]), "Pareto front") == [[3, 1]]


@pytest.fixture
def levels():
    space = {
        "size": Ordinal([8, 16, 64], log=True),
        "$a_$": Ordinal(["low", "mid", "high"]),
        "x": (0, 1),
    }
    opt = TSRSROptimizer(space, seed=0)
    X = opt.ask(12)
    opt.tell(X, [math.log2(p["size"]) + (p["$a_$"] == "mid") + p["x"] / 10 for p in X])
    return opt


def ticks(labels):
    return [label.get_text() for label in labels]


def test_levels_keep_their_distances_or_their_order(levels):
    size, word, _ = plots.plot_evaluations(levels)
    assert (size.get_xscale(), size.get_xticks().tolist()) == ("log", [8, 16, 64])
    assert ticks(word.get_xticklabels()) == ["low", "mid", "high"]
    assert dots(size, "best") == [[8, levels.best.y]]
    expected = [
        levels.predict([{"size": n, "$a_$": level, "x": 0.5} for n in (8, 16, 64)])[0]
        for level in ("low", "mid", "high")
    ]
    assert_allclose(plots.plot_slice(levels, at={"x": 0.5}).collections[0].get_array(), expected)


def test_importances_are_bars_from_the_largest(levels):
    ax, shares = plots.plot_importances(levels), levels.importances()
    assert ticks(ax.get_yticklabels()) == list(shares) == ["size", "$a_$", "x"]
    assert_allclose([bar.get_width() for bar in ax.patches], list(shares.values()))


def test_cross_validation_is_against_the_successful_results(mixed):
    expected = np.column_stack([[2, 1, 9, 3], mixed.cross_validate()[0]])
    assert_allclose(dots(plots.plot_cross_validation(mixed), "predicted"), expected)


def test_effects_recover_an_additive_function_and_change_no_suggestion(levels):
    untouched = copy.deepcopy(levels)
    size, word, _ = plots.plot_effects(levels)
    x, y = drawn(size, "mean").get_data()
    assert_allclose([x, y - y[0]], [[8, 16, 64], [0, 1, 3]], atol=0.3)
    assert word.lines[0].get_ydata().argmax() == 1
    assert levels.ask(2) == untouched.ask(2)


def test_a_pool_with_text():
    frame = pd.DataFrame({"metal": ["Co", "Ni", "Co", "Fe"], "load": [1.0, 2.0, 3.0, 4.0]})
    opt = TSRSROptimizer(Pool(frame))
    opt.tell(frame[:3], [3, 1, 2])
    opt.ask()
    for ax in (plots.plot_evaluations(opt)[0], plots.plot_effects(opt)[0], plots.plot_slice(opt)):
        assert sorted(ticks(ax.get_xticklabels())) == ["Co", "Fe", "Ni"]
    assert dots(ax, "best") == [[ticks(ax.get_xticklabels()).index("Ni"), 2]]


def test_curves_show_where_runs_were_stopped():
    opt = TSRSROptimizer([(0, 1)], seed=0)
    assert not plots.plot_curves(opt).lines
    X = opt.ask(3)
    for x, curve in zip(X, [[5, 3, 1], [6, 0.5], [7, 6, math.nan]], strict=True):
        for step, value in enumerate(curve, start=1):
            opt.report(x, value, step)
    opt.tell(X[0], 1)
    assert drawn(plots.plot_curves(opt), "running").get_xydata().tolist() == [[1, 6], [2, 0.5]]
    opt.stop(X[1])
    opt.tell(X[2], None)
    ax = plots.plot_curves(opt)
    assert drawn(ax, "best").get_xydata().tolist() == [[1, 5], [2, 3], [3, 1]]
    assert (dots(ax, "stopped"), dots(ax, "failed")) == ([[2, 0.5]], [[2, 6]])
    ax = plots.plot_convergence(opt)
    assert_array_equal(drawn(ax, "best so far").get_ydata(), [1, 1, 1])
    assert [[x for x, _ in dots(ax, kind)] for kind in ("stopped", "failed")] == [[2], [3]]


def test_withdrawn_rows_are_gone_and_those_outside_are_never_best():
    opt = TSRSROptimizer({"x": (0, 10), "kind": Categorical(["a", "b", "c"]), "old": (1, 1)})
    opt.tell([[9, "a", 1], [1, "c", 1], [2, "a", 1], [3, "b", 1]], [1, 2, 0, 4])
    opt.withdraw(2)
    opt.change_space({"x": (0, 5), "kind": Categorical(["a", "b"])})
    x, kind = plots.plot_evaluations(opt)
    assert (dots(x, "outside the space"), dots(x, "best")) == ([[9, 1], [1, 2]], [[3, 4]])
    assert x.get_xlim()[1] > 9
    assert ticks(kind.get_xticklabels()) == ["a", "b", "c"]
    assert dots(plots.plot_convergence(opt), "evaluated") == [[4, 4]]
    assert plots.plot_slice(opt, "x").get_title() == "at kind=b"
    assert dots(plots.plot_slice(opt), "outside the space") == [[9, 0], [1, 2]]


def test_a_partly_measured_row_shows_what_it_has():
    opt = TSRSROptimizer([(0, 1)], direction=["minimize"] * 2)
    opt.tell([[0.1], [0.9]], [[1, None], [2, 3]])
    ax = plots.plot_convergence(opt)
    assert (dots(ax, "partly measured"), dots(ax, "evaluated")) == ([[1, 1]], [[2, 2]])
    assert dots(plots.plot_pareto(opt), "evaluated") == [[2, 3]]


@pytest.mark.parametrize("failures", [0, 2])
def test_a_run_with_no_value_yet_gives_empty_plots(failures):
    opt = TSRSROptimizer([(0, 1)], direction=["minimize"] * 2)
    for _ in range(failures):
        opt.tell(opt.ask(), [None])
    for ax in (plots.plot_convergence(opt), plots.plot_pareto(opt), *plots.plot_evaluations(opt)):
        assert not len(ax.collections[0].get_offsets())
    with pytest.raises(RuntimeError, match="no model yet"):
        plots.plot_slice(opt)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda opt: plots.plot_convergence("run.jsonl"), "TSRSROptimizer.load"),
        (lambda opt: plots.plot_convergence(opt, objective=1), "objective must be"),
        (lambda opt: plots.plot_evaluations(opt, ["rate"]), "no parameter 'rate'"),
        (lambda opt: plots.plot_slice(opt, ["lr", "lr"]), "once"),
        (lambda opt: plots.plot_slice(opt, [0, 1, 2]), "one or two"),
        (lambda opt: plots.plot_slice(opt, at={"rate": 1}), "at names"),
        (lambda opt: plots.plot_effects(opt, "rate"), "no parameter 'rate'"),
        (lambda opt: plots.plot_importances(opt, objective=1), "objective must be"),
        (plots.plot_pareto, "several objectives"),
    ],
)
def test_bad_arguments_open_no_figure(mixed, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(mixed)
    assert not plt.get_fignums()


WITHOUT_EXTRAS = """
import sys
sys.modules.update(matplotlib=None, pandas=None)
import tsrsr
opt = tsrsr.minimize(sum, [(0, 1)], n_calls=1).optimizer
for call in (tsrsr.plots.plot_convergence, tsrsr.TSRSROptimizer.to_dataframe):
    try:
        call(opt)
    except ImportError as error:
        print(error)
"""


def test_missing_extras_are_named():
    output = subprocess.check_output([sys.executable, "-c", WITHOUT_EXTRAS], text=True)
    assert "plot extra" in output
    assert "needs pandas" in output
