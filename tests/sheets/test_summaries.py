"""Rows of averages are no runs, and runs that resemble them are not lost."""

import itertools
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

pytestmark = pytest.mark.filterwarnings("error")

SPACE = {"heat": (20, 90), "hours": (1, 8)}
RUNS = [(25, 6, 10.5), (40, 2, 62.0), (85, 1, 31.0), (55, 4, 48.5), (30, 3, 22.0)]
TABLE = pd.DataFrame(RUNS, columns=["heat", "hours", "yield"])
YIELDS = TABLE["yield"].tolist()


def sheet(*extra, ids=True):
    rows = [("run", *TABLE), *((i, *run) for i, run in enumerate(RUNS, start=1)), *extra]
    return "".join(",".join(map(str, row[not ids :])) + "\n" for row in rows)


def statistic(name, label="", digits=2):
    return label, *TABLE.agg(name).round(digits)


def yields(opt):
    return [each.y for each in opt.history]


@pytest.mark.parametrize("name", ["mean", "max", "min", "median", "sum", "std", "sem", "count"])
@pytest.mark.parametrize("label", ["Keskiarvo", "평균", "Σ", ""])
def test_any_statistic_under_any_label(told, name, label):
    with pytest.warns(UserWarning, match="row 7: it holds the .* and is left out"):
        assert yields(told(sheet(statistic(name, label)), SPACE)) == YIELDS


@pytest.mark.parametrize(
    "extra",
    [
        [(), statistic("max")],
        [statistic("min"), statistic("max")],
        [statistic("mean", digits=4), statistic("std")],
        [("", "Snitt", "", 34.8)],
        [("", "", "", 62)],
    ],
)
def test_without_an_id_column(told, extra):
    with pytest.warns(UserWarning, match="is left out"):
        assert yields(told(sheet(*extra, ids=False), SPACE)) == YIELDS


def test_each_plate_has_its_own_and_runs_follow(told):
    plate = [(6, 20, 1, 5), (7, 30, 2, 6), (8, 70, 6, 19), ("Plate mean", 40, 3, 10), (9, 50, 5, 7)]
    with pytest.warns(UserWarning, match="row (7|11): it holds the average"):
        opt = told(sheet(statistic("mean", "Plate mean"), *plate), SPACE)
    assert yields(opt) == [*YIELDS, 5, 6, 19, 7]


def test_a_frames_index_and_a_workbooks_formulas(told, tmp_path):
    with pytest.warns(UserWarning, match="row '(mean|max)'"):
        assert yields(told(pd.concat([TABLE, TABLE.agg(["mean", "max"])]), SPACE)) == YIELDS
    book = openpyxl.Workbook()
    for row in [list(TABLE), *RUNS, [f"=PERCENTILE({c}2:{c}6,0.9)" for c in "ABC"]]:
        book.active.append(row)
    book.save(tmp_path / "r.xlsx")
    with pytest.warns(UserWarning, match="row 7: it holds a formula over its column"):
        assert yields(told(tmp_path / "r.xlsx", SPACE)) == YIELDS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (sheet(statistic("max"), ids=False), "row 7: it holds the maximum .* may be a summary"),
        (sheet(("Moyenne", 44, 3, 30)), "row 7: it holds the label 'Moyenne'"),
    ],
)
def test_a_row_that_could_be_either_is_refused(told, text, message):
    with pytest.raises(ValueError, match=message):
        told(text, SPACE)
    assert yields(told(text.rpartition(",")[0] + ",skip\n", SPACE)) == YIELDS


@pytest.mark.parametrize("row", [statistic("mean", 6), ("control", 40, 3, 35)])
def test_a_centre_point_and_a_control_are_runs(told, row):
    assert yields(told(sheet(row), SPACE)) == [*YIELDS, row[-1]]


def test_no_run_of_a_random_screen_is_left_out(told):
    """Few levels, whole numbers and many yields of 0 make coincidences likely."""
    rng, grid, refused = np.random.default_rng(0), [*itertools.product([20, 55, 90], [1, 4, 7])], 0
    for _ in range(200):
        X = rng.choice(grid, rng.integers(4, 14))
        y = (X @ [0.7, 5] + rng.normal(-45, 15, len(X))).clip(0).round()
        table = pd.DataFrame(np.column_stack([X, y]), columns=list(TABLE))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* is read as a run")
            try:
                assert yields(told(table, SPACE)) == y.tolist()
            except ValueError:
                refused += 1
    assert refused <= 6
