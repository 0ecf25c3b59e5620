"""What the command says it read, what it suggests to a person, and how frank its report is."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from tsrsr import plots
from tsrsr.cli.arguments import parse
from tsrsr.cli.study import open_sheets
from tsrsr.plots.outcomes import Outcomes

PLANE = "[parameters]\na = { low = 0, high = 1 }\nb = { low = 0, high = 1 }\n[objectives]\n"


@pytest.fixture(autouse=True)
def experiment(tool):
    Path("e.toml").write_text(PLANE + 'yield = "maximize"')


def save(X, y, name="r.csv"):
    pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "yield": y}).round(3).to_csv(name, index=False)


def test_status_and_suggest_say_what_they_read(tool):
    rows = ["1,0,0,1,", "2,1,0,7,ok", "3,0.5,1,4,", "4,1,1,skip,", "5,,,,", "Mean,0.625,0.5,4,"]
    Path("r.csv").write_text("\n".join(["run,a,b,Yield (%),notes", *rows]))
    for text in (tool("status e.toml r.csv").out, tool("suggest e.toml r.csv").err):
        assert (
            "Read r.csv: rows 2 to 4, with the settings 'a', 'b' and the results 'Yield (%)'."
            in text
        )
        assert (
            "Left out: row 5 (skipped); row 6 (no settings); row 7 (a summary); the columns "
            "'run', 'notes'." in text
        )


def test_a_file_for_each_plate(tool):
    X = np.random.default_rng(0).random((8, 2))
    save(X[:4], [1, 2, 9, None], "p1.csv")
    save(X[4:], [3, 4, 1, 2], "p2.csv")
    before = Path("p1.csv").read_bytes()
    assert "Warning" not in tool("suggest e.toml p1.csv p2.csv p3.xlsx -n 2").err
    assert "p2.csv, row 6" in tool("suggest e.toml p1.csv p3.xlsx p2.csv --append").err
    text = tool("status e.toml p1.csv p2.csv p3.xlsx").out
    assert "7 results, 0 failed, 4 pending" in text and "is 9, in row 4 of p1.csv." in text
    assert Path("p1.csv").read_bytes() == before
    assert "named twice" in tool("status e.toml p1.csv ./p1.csv", code=1).err
    assert "Only the last" in tool("suggest e.toml p0.csv p1.csv", code=1).err
    for name, unit in [("p1.csv", "g"), ("p2.csv", "mg")]:
        Path(name).write_text(f"a,b,yield ({unit})\n0,0,1\n")
    assert "in g in p1.csv, but in mg in p2.csv" in tool("status e.toml p1.csv p2.csv", code=1).err


def test_a_mistyped_name_points_to_the_campaign(tool):
    Path("prices.csv").write_text("a,price\n1,2\n")
    assert "Warning" not in tool("suggest e.toml campaign.xlsx").err
    assert "Is campaign.xlsx meant?" in tool("status e.toml results.csv", code=1).err
    assert "the runs in campaign.xlsx are not used" in tool("suggest e.toml campaign.csv").err


def test_new_rows_keep_a_unit_that_only_the_cells_state(tool):
    Path("r.csv").write_text("a,b,yield\n0.5 mL,0,1\n0.25 mL,1,2\n")
    tool("suggest e.toml r.csv -n 2 --append")
    assert pd.read_csv("r.csv").a.str.endswith(" mL").all()


@pytest.mark.parametrize(("centre", "n"), [(0.4, 12), (1.2, 12), (0.4, 96)])
def test_runs_of_a_batch_can_be_set_apart(tool, centre, n):
    X = np.random.default_rng(0).random((40, 2)).round(3)
    save(X, -1000 * ((X - centre) ** 2).sum(axis=1))
    batches = [tool(f"suggest e.toml r.csv -n {k} --append").out for k in (n, 2)]
    points = pd.concat(map(pd.read_csv, map(io.StringIO, batches)))[["a", "b"]].to_numpy()
    assert pdist(points, "chebyshev").min() >= 0.0199 and (points == points.round(3)).all()
    assert abs(points - min(centre, 1)).max(axis=1).min() < 0.02


def test_a_range_holds_for_results_and_predictions(tool):
    Path("e.toml").write_text(PLANE + 'yield = { direction = "maximize", range = [0, 100] }')
    X = np.random.default_rng(0).random((9, 2))
    save(X, (250 * X[:, 0] - 70).clip(0, 100))
    study = open_sheets(parse(["status", "e.toml", "r.csv"]))[0]

    def drawn(ranges):
        ax, outcomes = Figure().subplots(), Outcomes(study.optimizer, ["yield"], ranges)
        plots.plot_effects(outcomes, "a", ax=ax)
        plots.plot_cross_validation(outcomes, ax=ax)
        shapes = [each for each in ax.collections if "std" in each.get_label()]
        return np.concatenate([path.vertices[:, 1] for s in shapes for path in s.get_paths()])

    assert drawn({}).min() < 0 == drawn(study.ranges).min() and drawn(study.ranges).max() == 100
    save(X[:2], [104, -1])
    refusal = tool("status e.toml r.csv", code=1).err
    assert "'104' (row 2), '-1' (row 3) is outside the range 0 to 100" in refusal


def test_a_suspect_names_its_column(tool):
    Path("e.toml").write_text(PLANE + 'yield = "maximize"\ncost = "minimize"')
    a, b = np.random.default_rng(0).random((2, 30))
    cost = b + 9 * (np.arange(30) == 20)
    pd.DataFrame({"a": a, "b": b, "yield": a + b, "cost": cost}).to_csv("r.csv", index=False)
    assert "row 22. The other results disagree with the cost" in tool("status e.toml r.csv").out


@pytest.mark.parametrize("n", [5, 6, 8, 11, 14])
def test_pure_noise_is_never_predicted_well(tool, n):
    for seed in range(8):
        rng = np.random.default_rng([n, seed])
        X = rng.random((n, 2))
        save(X.round() if seed % 2 else X, rng.normal(50, 10, n))
        text = tool("status e.toml r.csv").out
        assert " well" not in text.replace("How well", "") and "widen" not in text


@pytest.mark.parametrize("seed", range(8))
def test_only_a_parameter_that_matters_is_worth_widening(tool, seed):
    rng = np.random.default_rng(seed)
    X = rng.random((24, 2))
    X[:8] = 1
    save(X, 40 * X[:, 0] ** 2 + rng.normal(0, 2, 24))
    text = tool("status e.toml r.csv").out
    assert "of 'b'" not in text and "upper bound of 'a'" in text
