"""A draft says what the sheet shows, and the other commands work with it as it is."""

import io
import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tsrsr.sheets.extra import require

toml = require("tomllib" if sys.version_info >= (3, 11) else "tomli")

NOTEBOOK = """\
Suzuki screen;;;;;;;;;;
Sample;Date;Heat (°C);Dose / mM;Solvent;Base;Equiv;Stirrer;Yield (%);Yield SD;Notes
S-01;2026-01-05;25 °C;0,01;Water;none;;300;12,5;1;
S-02;2026-01-05;40;0,1;water;KOH;1,5;300;trace;1;turned brown at once
S-03;2026-01-06;55;1;Ethanol;KOH;2;300;62;2;
S-04;2026-01-06;70;10;water;TEA;1,25;300;<5;1;
S-05;2026-01-07;85;0,03;Ethanol;none;;300;failed;;
S-06;2026-01-07;61;3;Ethanol;TEA;3;300;;;

Mittelwert;;56;2,357;;;1,94;300;37,25;1,25;
"""


def draft():
    return toml.loads(Path("experiment.toml").read_text(encoding="utf-8"))


def carry_on(tool, *files):
    for command in ("status", "suggest -n 3 --append", "status"):
        name, *options = command.split()
        shown = tool(name, "experiment.toml", *files, *options)
    return shown.out


def test_a_notebook(tool):
    Path("r.csv").write_text(NOTEBOOK, encoding="utf-8")
    said = tool("init r.csv --objective yield").err
    assert draft() == {
        "parameters": {
            "Heat (°C)": {"low": 25, "high": 85, "step": 1},
            "Dose / mM": {"low": 0.01, "high": 10, "log": True},
            "Solvent": {"choices": ["water", "Ethanol"]},
            "Base": {"choices": ["none", "KOH", "TEA"]},
            "Equiv": {"low": 1.25, "high": 3, "when": {"Base": ["KOH", "TEA"]}},
        },
        "objectives": {
            "Yield (%)": {"direction": "maximize", "range": [0, 100], "noise_std": "Yield SD"}
        },
        "words": {"trace": "skip", "<5": 2.5},
    }
    for part in ("'Sample' (an ID)", "'Date' (a note)", "'Stirrer' (never varied)", "'Notes'"):
        assert part in said
    assert "3 results, 1 failed, 4 pending" in carry_on(tool, "r.csv")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_shares_levels_and_replicates_in_two_plates(tool, suffix):
    rng = np.random.default_rng(0)
    oil, wax = rng.integers(0, 6, (2, 30)) * 10
    table = pd.DataFrame({"no": range(30), "oil (%)": oil, "hours": rng.choice([1, 4, 24], 30)})
    table = table.assign(wax=wax, water=100 - oil - wax)
    table = table.assign(**{f"cost {i}": rng.random(30).round(2) for i in (1, 2)})
    table["cost"], table["pH"] = table[["cost 1", "cost 2"]].mean(axis=1), rng.random(30)
    files = [f"plate{i}.{suffix}" for i in (1, 2)]
    for name, part in zip(files, [table[:15], table[15:]], strict=True):
        (part.to_csv if suffix == "csv" else part.to_excel)(name, index=False)
    tool("init --objective cost", *files)
    found = draft()
    assert found["feasible"] == ["`oil (%)` + wax + water == 100"]
    assert list(found["parameters"]) == ["oil (%)", "hours", "wax", "water"]
    assert found["parameters"]["hours"] == {"choices": [1, 4, 24], "ordered": True}
    assert found["parameters"]["wax"] == {"low": 0, "high": 50, "step": 10}
    assert found["objectives"] == {
        "cost": {"direction": "minimize", "columns": ["cost 1", "cost 2"]}
    }
    assert "60 results, 0 failed, 3 pending" in carry_on(tool, *files)


def test_other_measurements_on_a_grid_are_no_parameters(tool):
    table = pd.DataFrame(itertools.product("abc", "uvw", [1, 2, 4]), columns=["A", "B", "n"])
    table["size"], table["strength"] = np.random.default_rng(0).random((2, 27))
    table.to_csv("r.csv")
    assert "Use --objective" in tool("init r.csv").err
    assert (list(draft()["parameters"]), list(draft()["objectives"])) == (
        ["A", "B", "n"],
        ["strength"],
    )


def test_a_list_of_untried_runs_becomes_a_pool(tool):
    table = pd.DataFrame(itertools.product("abc", [0.1, 0.25, 0.7]), columns=["ligand", "load"])
    table["yield"], table["priority"] = [5, 20, 9, *["PENDING"] * 6], [-1] * 3 + [1] + [0] * 5
    table.drop(4).to_csv("scope.csv", index=False)
    tool("init scope.csv")
    assert draft()["pool"] == {"file": "scope.csv", "columns": ["ligand", "load"]}
    assert "3 results, 0 failed, 3 pending" in carry_on(tool, "scope.csv")
    Path("experiment.toml").write_text('pool = "scope.csv"\n[objectives]\nyield = "maximize"')
    tool("suggest experiment.toml scope.csv -n 2 --append")
    added = pd.read_csv("scope.csv")[8:]
    assert sorted(zip(added.ligand, added.load, strict=True)) == [
        tuple(row) for row in table.drop(4).to_numpy()[3:, :2]
    ]


def test_a_template_works_and_nothing_is_overwritten(tool):
    tool("init")
    rows = pd.read_csv(io.StringIO(tool("suggest experiment.toml r.csv -n 2").out))
    assert list(rows) == ["heat", "hours", "solvent", "yield"]
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for line in ("init", "init r.csv", "init r.csv --out r.csv"):
        assert "never overwrites" in tool(line, code=1).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_users_text_stays_text_in_the_draft(tool):
    name, choices = 'a"\\ = 1 # x', ['x"]\n[objectives]', "=1+1", "\x1b[2J"]
    table = pd.DataFrame({name: choices * 2, "notes\n[words]": "", "yield": [3, 1, 4, 1, 5, 9]})
    table.to_csv("r.csv", index=False)
    assert "\x1b" not in tool("init r.csv").err
    assert draft() == {
        "parameters": {name: {"choices": choices}},
        "objectives": {"yield": "maximize"},
    }
    assert "6 results" in carry_on(tool, "r.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,yield\n", "has no runs"),
        ("1,2\n3,4\n", "has no header"),
        ("a,yeild\n1,2\n2,3\n", "Did you mean 'yeild'"),
        ("a,yield (g),yield (%)\n1,2,3\n", "Name one in full"),
        ("a,yield\n1,2\n1,3\n", "no column that looks like a setting"),
    ],
)
def test_a_sheet_that_gives_no_draft(tool, text, message):
    Path("r.csv").write_text(text)
    assert message in tool("init r.csv --objective yield", code=1).err
    assert not Path("experiment.toml").exists()
