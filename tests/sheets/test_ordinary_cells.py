"""Units, errors, words, replicates and lists of untried runs, as laboratories write them."""

import itertools
import sys

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsrsr import Categorical, Integer, Ordinal, Pool, Real
from tsrsr.sheets import toml_text
from tsrsr.sheets.extra import require

pytestmark = pytest.mark.filterwarnings("error")
toml = require("tomllib" if sys.version_info >= (3, 11) else "tomli")

TIME = {"time": (0, 100)}


def yields(opt):
    return [each.y for each in opt.history]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time (h)", ["２．０ h", "3", "4hrs"]),
        ("time / min", ["2 mins", "3 min", "4"]),
        ("Time in s", ["2 sec", "3s", "4.0 s"]),
        ("time [µL]", ["2 uL", "3 μl", "4 µL"]),
        ("time (°C)", ["2 ℃", "3ºC", "4 C"]),
        ("time (turns)", ["2 turns", "3", "0.4e1 turns"]),
        ("time", ["2 h", "3 h", "4 hours"]),
        ("time (mol%)", ["2%", "3 mol%", "4 ± 1"]),
    ],
)
@pytest.mark.parametrize("dimension", [Real(0, 9), Integer(0, 9), Ordinal([2, 3, 4])])
def test_a_unit_after_a_number(told, header, cells, dimension):
    text = f"{header},yield\n" + "".join(f"{c},{y}\n" for c, y in zip(cells, "152", strict=True))
    assert [each.x["time"] for each in told(text, {"time": dimension}).history] == [2, 3, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time (h),yield\n2,1\n30 min,2\n", "row 3, column 'time': '30 min' is not in h"),
        ("time (mM),yield\n2 mM,1\n3 M,2\n", "'3 M' is not in mM"),
        ("time,yield\n2 h,1\n30 min,2\n", r"'2 h' \(row 2\), '30 min' \(row 3\) has a unit"),
        ("time,yield\n2,1\n30 min,2\n", "'30 min' has a unit that the header doesn't state"),
        ("time,yield (mg)\n2,1\n3,2%\n", "'2%' is not in mg"),
        ("time,yield\n2,45 (wet)\n", "is not a number"),
        ("time,yield\n2,45 approx\n", "is not a number"),
        ("time,yield\n2,45 ± 5%\n", "could be relative"),
        ("time,yield (g)\n2,4 g ± 5 mg\n", "is not in g"),
        ("time (h),yield\n2,1\ntime (min),yield\n3,2\n", "this header has min"),
        ("time,Yield (mg),Yield /%\n2,1,3\n", "'Yield \\(mg\\)', 'Yield /%'"),
        ("time,% yield,yield_mg\n2,1,3\n", "'% yield', 'yield_mg'"),
        ('time,"Yield, g",yield [%]\n2,1,3\n', "name the one you mean"),
    ],
)
def test_mixed_units_are_refused(told, text, message):
    with pytest.raises(ValueError, match=message):
        told(text, TIME)


def test_a_unit_in_the_name_or_in_a_row_below_it(told):
    assert told("hours,yield\n2 h,1\n3,2\n", {"hours": (0, 9)}).best.x == {"hours": 3}
    with pytest.raises(ValueError, match="'5 min' is not in hours"):
        told("hours,yield\n5 min,1\n", {"hours": (0, 9)})
    assert told("heat,base,yield\n°C,,g/m2\n25 °C,KOH,1\n30,KOH,2\n").best.y == 2
    with pytest.raises(ValueError, match="'77 °F' is not in °C"):
        told("heat,base,yield\n°C,,%\n77 °F,KOH,1\n")
    assert told("time,Yield (mg),Yield /%\n2,1,3\n", TIME, "Yield /%").best.y == 3


def test_an_error_is_the_results_noise(told):
    cells = ["10,5 ± 0,5", "20+/-2", "30 +- 3 %", "(40 ± 4) %", "50% ± 5%", "60"]
    text = "time;yield (%)\n" + "".join(f"{i % 4};{cell}\n" for i, cell in enumerate(cells))
    opt = told(text, TIME)
    assert yields(opt) == [10.5, 20, 30, 40, 50, 60]
    assert [each.noise_std for each in opt.history] == [0.5, 2, 3, 4, 5, None]
    assert [each.noise_std for each in told(text, TIME, noise_std=9).history][-2:] == [5, 9]


def test_a_laboratorys_words(told):
    words = {"trace": 0.5, "n.d.": 0, "<5": 2, "spilled": "skip", "tar": "failed", 999: "pending"}
    cells = ["Trace", "N.D", "< 5", "spilled", "tar", "999", "85%", "SKIP"]
    text = "time,yield\n" + "".join(f"{i},{cell}\n" for i, cell in enumerate(cells)) + "?,skip\n"
    opt = told(text, TIME, words=words)
    assert ["failed" if o.failed else o.y for o in opt.history] == [0.5, 0, 2, "failed", 85]
    assert opt.pending == [{"time": 5}]
    with pytest.raises(ValueError, match="words gives 'trace' as 'little'"):
        told(text, TIME, words={"trace": "little"})


def test_a_bound_overshot_by_a_hair(told):
    space = {"heat": (20, 90), "dose": Real(0.01, 10, log=True), "n": Integer(1, 100)}
    with pytest.warns(UserWarning, match="is just past a bound"):
        opt = told("heat,dose,n,yield\n90.3,1,1,8\n19.8,0.0099,1,2\n", space)
    assert [tuple(each.x.values()) for each in opt.history] == [(90, 1, 1), (20, 0.01, 1)]
    for row in ("93,1,1", "50,0.005,1", "50,1,101"):
        with pytest.raises(ValueError, match="outside the bounds"):
            told(f"heat,dose,n,yield\n{row},1\n", space)


def test_one_refusal_has_every_bad_cell_and_lines_that_settle_them(told):
    rows = ["25,KOH,trace", "120,DBU,<5", "40,TEA,trace", "5,KOH,nq", "30,TEA,#REF!"]
    text = "\n".join(["heat,base,yield", *rows])
    with pytest.raises(ValueError) as refusal:
        told(text)
    faults, lines = str(refusal.value).split("experiment file:")
    assert len(faults.splitlines()) == 6
    assert "'120' (row 3), '5' (row 5) is outside" in faults
    assert "'trace' (rows 2, 4), 'nq' (row 5) is not a number" in faults
    assert toml.loads(lines) == {
        "parameters": {"heat": {"low": 5, "high": 120}, "base": {"choices": ["KOH", "TEA", "DBU"]}},
        "words": {"trace": "skip", "<5": 2.5, "nq": "skip"},
    }


@given(st.text(st.characters(exclude_categories=["Cs"])), st.floats(allow_nan=False))
def test_any_text_stays_text_in_a_line_of_toml(text, number):
    value = {"choices": [text, number, True] * 4, text + "!": text}
    assert toml.loads(toml_text.line(text, value, f"about {text}")) == {text: value}


@pytest.mark.parametrize(
    "second", ["yield 2", "Yield_R2 (%)", "yield.1", "yield (rep 2)", "yield B"]
)
def test_replicates_that_are_not_read_are_named(told, second):
    with pytest.warns(UserWarning, match=r"are not read.* columns = \["):
        assert yields(told(f"time,yield,{second}\n1,10,12\n", TIME)) == [10]


def test_replicate_columns(told):
    text = (
        "time,y 1,y 2,cost\n1,10,12,5\n2,,30 ± 1,6\n3,skip,40,7\n4,failed,50,8\n5,,,\n6,skip,,1\n"
    )
    with pytest.raises(ValueError, match=r'columns = \["y 1", "y 2"\]'):
        told(text, TIME, "y")
    opt = told(text, TIME, {"y": ["y 1", "y 2"], "cost": "cost"})
    runs = [(o.x["time"], "failed" if o.failed else tuple(o.y)) for o in opt.history]
    assert runs == [
        *[(1, (10, 5)), (1, (12, 5)), (2, (30, 6)), (3, (40, 7))],
        *[(4, "failed"), (4, (50, 8))],
    ]
    assert opt.pending == [{"time": 5}]


def test_pending_means_untried_in_a_list_of_every_run(told):
    scope = pd.DataFrame(itertools.product([1, 2, 3], "ab"), columns=["time", "base"])
    table = scope.assign(**{"yield": [5, "PENDING", "running", "PENDING", "skip", "PENDING"]})
    grid = {"time": Ordinal([1, 2, 3]), "base": Categorical(["a", "b"])}
    for space in (Pool(scope), grid):
        opt = told(table, space)
        assert (yields(opt), opt.pending) == ([5], [{"time": 2, "base": "a"}])
        assert len(told(table[:4], space).pending) == 3
