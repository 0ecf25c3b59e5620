"""The same wishes in an experiment file."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tsrsr import TSRSROptimizer
from tsrsr.cli import main

EXPERIMENT = """
replicates = true
cost = "price"
feasible = [{ never = { solvent = "dcm", heat = { low = 40 } } }]

[parameters]
heat = { low = 20, high = 90, start = 60.25, same_in_batch = true }
acid = { low = 0, high = 1 }
solvent = { choices = ["DCM", "water"] }

[objectives]
pH = { target = 7.4 }
"""


@pytest.fixture
def tool(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("e.toml").write_text(EXPERIMENT)

    def tool(line, code=0):
        assert main(line.split()) == code, capsys.readouterr().err
        return "".join(capsys.readouterr()[: 1 + bool(code)])

    return tool


def test_a_campaign(tool):
    for plate in range(5):
        batch = pd.read_csv(io.StringIO(tool("suggest e.toml r.csv -n 5 --append")))
        assert batch.heat.nunique() == 1 and (batch.heat[0] == 60.25) == (plate == 0)
        assert not ((batch.solvent == "DCM") & (batch.heat >= 40)).any()
        assert plate == 0 or (batch.heat == batch.heat.round(1)).all()
        table = pd.read_csv("r.csv")
        table["pH"], table["price"] = 9 - 4 * table.acid + table.heat / 100, table.heat
        table.to_csv("r.csv", index=False)
    text = tool("status e.toml r.csv")
    assert "Goal: pH close to 7.4." in text and "Your start, in row 2, gave" in text
    assert "unlikely to improve pH" in text and abs(table.pH - 7.4).min() < 0.01
    tool("report e.toml r.csv")
    table.loc[3, "price"] = 0
    table.to_csv("r.csv", index=False)
    assert "row 5, column 'price'" in tool("status e.toml r.csv", 1)


def test_a_cost_that_a_prepared_formula_gives(tool):
    book = openpyxl.Workbook()
    for row in [["heat", "acid", "solvent", "pH", "price"], [30, 0.5, "DCM", 7, 3]]:
        book.active.append(row)
    book.active["E3"] = "=A3/10"
    book.save("r.xlsx")
    tool("suggest e.toml r.xlsx -n 2 --append")
    assert "1 result, 0 failed, 2 pending" in tool("status e.toml r.xlsx")


def test_a_pool_whose_parameter_is_the_cost(tool):
    rows = [f"{hours},{metal}" for hours in (1, 2, 4) for metal in ("Co", "Ni")]
    Path("pool.csv").write_text("\n".join(["hours,metal", *rows]))
    top = 'pool = "pool.csv"\ncost = "hours"\nstart = { hours = 4 }\nsame_in_batch = ["hours"]\n'
    Path("e.toml").write_text(top + '[objectives]\nyield = "maximize"')
    Path("r.csv").write_text("hours,metal,yield\n1,Co,3\n2,Co,5\n")
    assert pd.read_csv(io.StringIO(tool("suggest e.toml r.csv -n 2"))).hours.tolist() == [4, 4]


def test_a_parameter_is_the_cost_of_each_run_in_which_it_is_positive():
    table = pd.DataFrame({"hours": [0, 2, 30], "y": [1, 2, 3]})
    space = {"hours": (1, 24)}
    opt = TSRSROptimizer.from_table(table, space, objective="y", cost="hours", allow_outside=True)
    assert [(each.y, each.cost) for each in opt.history] == [(1, None), (2, 2), (3, 30)]


@pytest.mark.parametrize("noise", [0, 12])
def test_status_suggests_replicates_where_the_noise_is_large(tool, noise):
    Path("e.toml").write_text(
        "[parameters]\na = { low = 0, high = 9, step = 1 }\nb = { low = 0, high = 9, step = 1 }\n"
        '[objectives]\ny = "max"'
    )
    rng = np.random.default_rng(0)
    a, b = np.divmod(rng.permutation(100)[:40], 10)
    pd.DataFrame({"a": a, "b": b, "y": rng.normal(5 * a + b, noise)}).to_csv("r.csv", index=False)
    assert ("replicates = true" in tool("status e.toml r.csv")) == bool(noise)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("60.25", "95", "'heat': 95 is outside the space"),
        ('"price"', '"acid"', "key cost: cost names the parameter 'acid', which can be 0"),
        ('"price"', '"solvent"', "which can be 'DCM', but a cost is a positive number"),
        ('"price"', '""', "Name a column, or leave cost out"),
        ('solvent = "dcm"', 'solvent = "oil"', "'oil' is not one of the choices"),
        ("target = 7.4", 'target = 7.4, direction = "max"', "both a direction and a target"),
        ("same_in_batch = true", 'same_in_batch = "yes"', "must be true or false"),
    ],
)
def test_a_mistake(tool, old, new, message):
    Path("e.toml").write_text(EXPERIMENT.replace(old, new))
    assert message in tool("suggest e.toml r.csv", 1)
