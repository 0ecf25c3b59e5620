"""The scoreboard's statistics against scipy and planted effects, and its command."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import ttest_rel

from tsrsr.benchmarks.cli import main
from tsrsr.benchmarks.measuring.protocol import Result, run_one
from tsrsr.benchmarks.measuring.runner import Job, WorkJob, append, load
from tsrsr.benchmarks.measuring.work_protocol import WorkResult, run_work
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.methods.registry import RandomSearch
from tsrsr.benchmarks.problems import families
from tsrsr.benchmarks.scoreboard import switches
from tsrsr.benchmarks.scoreboard.board import BOARD, Row
from tsrsr.benchmarks.scoreboard.comparison import compare
from tsrsr.benchmarks.scoreboard.scoring import Scorer
from tsrsr.benchmarks.scoreboard.timing import Timing

ROOT = Path(__file__).parents[2]
SLOW_ASKS = """
import multiprocessing, time
if multiprocessing.parent_process():
    asks, ask, clock = [], TSRSROptimizer.ask, time.process_time
    TSRSROptimizer.ask = lambda *given: asks.append(1) or ask(*given)
    time.process_time = lambda: clock() + 3600 * len(asks)
"""


def runs_of(problem, early, late):
    """Made-up runs, from the logarithms of their regrets."""
    return {
        Job(problem, "tsrsr", seed, 5, 3): Result(
            problem, "tsrsr", seed, 5, 3, True, [1e3, 10**a, 10**b, 10**b], 0, 0, 0
        )
        for seed, (a, b) in enumerate(zip(early, late, strict=True))
    }


@pytest.mark.parametrize(
    ("shifts", "verdict"),
    [
        ((0, 0), "level"),
        ((0, 0.3), "WORSE"),
        ((0.3, -0.3), "WORSE early"),
        ((0, -0.3), "better"),
        ((-0.3, 0), "better early"),
    ],
)
def test_the_difference_is_a_paired_t_test(shifts, verdict):
    rng = np.random.default_rng(0)
    theirs = rng.normal(-2, 1, (2, 20))
    mine = theirs + rng.normal(0, 0.2, (2, 20)) + np.array(shifts)[:, None]
    ours, baseline = runs_of("bird-2", *mine), runs_of("bird-2", *theirs[:, :16])
    found = compare(list(ours), ours, baseline, Scorer([ours, baseline]))
    expected = ttest_rel(mine[:, :16], theirs[:, :16], axis=1).statistic
    np.testing.assert_allclose(found.difference / found.error, expected)
    assert (found.verdict, found.runs) == (verdict, 16)
    assert found.worst.startswith(f"bird-2 at {(mine - theirs)[1, :16].argmax()}:")


def test_a_run_with_nothing_feasible_counts_as_the_worst_and_a_missing_task_is_no_comparison():
    ours = runs_of("gardner-2", [np.inf] * 3, [np.inf, 0, 0])
    baseline = runs_of("gardner-2", [1] * 3, [0] * 3)
    score = Scorer([ours, baseline])
    np.testing.assert_allclose(compare(list(ours), ours, baseline, score).difference, [2, 1])
    more = ours | runs_of("gramacy-2", [0] * 3, [0] * 3)
    assert compare(list(more), more, baseline, score) is None


def test_stopping_every_training_is_a_loss():
    def runs(method, best, seeds):
        return {
            WorkJob("shapes", task, method, seed): WorkResult(
                "shapes", task, method, seed, best, 0, 0
            )
            for task in families.FAMILIES["shapes"].tasks
            for seed in range(seeds)
        }

    ours, baseline = runs("m", [np.inf] * 3, 2), runs("m", [2, 1, 1], 2)
    found = compare(
        list(ours), ours, baseline, Scorer([ours, baseline, runs("random", [4] * 3, 1)])
    )
    assert found.verdict == "WORSE" and list(found.difference) == [0.5, 0.75]


def test_the_regression_recovers_planted_effects():
    varied, planted = [("anchors", 1), ("anchors", 9), ("robust", False)], [0.5, -0.2, 0.0]
    rng, runs = np.random.default_rng(0), {}
    for problem, level in (("bird-2", -4), ("ackley-2", 0)):
        on = np.array(
            [switches.drawn(job, varied) for job in runs_of(problem, *np.zeros((2, 600)))]
        )
        assert not on[:, :2].all(axis=1).any()
        late = level + on @ planted + rng.normal(0, 0.3, 600)
        runs |= runs_of(problem, late, late)
    effects, errors = switches.effects(list(runs), runs, varied, Scorer([runs]))
    np.testing.assert_allclose(effects, planted, atol=0.06)
    np.testing.assert_allclose(errors, 0.3 * np.sqrt([2 / 400, 2 / 400, 2 / 600]), rtol=0.1)


@pytest.fixture
def board(tmp_path, monkeypatch, capsys):
    """Runs the command on a family of three quick problems."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(BOARD, "small", Row("constrained", 2))

    def run(line=""):
        code = main(["scoreboard", "--families", "small", "--jobs", "1", *line.split()])
        return code, capsys.readouterr().out

    return run


def test_the_command_resumes_and_fails_on_a_loss(board, tmp_path):
    assert "There is no baseline" in board("--results same.jsonl")[1]
    before = (tmp_path / "same.jsonl").read_text()
    for result in load([tmp_path / "same.jsonl"]):
        better = [value / 100 for value in result.best]
        append(tmp_path / "better.jsonl", Result(**vars(result) | {"best": better}))
    shutil.copy("same.jsonl", "ours.jsonl")

    code, printed = board("--results ours.jsonl --baselines same.jsonl")
    assert code == 0 and "+0.000 ± 0.000 | 6 |" in printed and "| level |" in printed
    code, printed = board("--results ours.jsonl --baselines same.jsonl better.jsonl")
    assert code == 1 and "| WORSE |" in printed.partition("Against better")[2]
    assert (tmp_path / "ours.jsonl").read_text() == before


def test_runs_of_another_configuration_are_kept_apart(board, tmp_path):
    board("--set n_initial=50")
    assert "| family | n_initial=50 |" in board("--draw n_initial=50 --scale 2")[1]
    first, second = (load([path]) for path in (tmp_path / ".scoreboard").glob("*.jsonl"))
    assert {min(run.seed for run in runs) for runs in (first, second)} == {0, 1000}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--set anchor=3", "names no field"),
        ("--set anchors=open('x')", "has no plain value"),
        ("--set anchors=3 --checkout .", "runs its own defaults"),
        ("--checkout nowhere", "has no tsrsr/"),
        ("--timed", "Give --checkout"),
        ("--timed --checkout . --draw", "no --set or --draw"),
        (f"--timed --checkout {ROOT} --families tables", "needs --data"),
        ("--families sampler --set anchors=3", "can't take --set"),
        ("--families tables", "needs --data"),
    ],
)
def test_bad_commands_say_what_to_do(board, line, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        board(line)
    assert message in capsys.readouterr().err


def test_a_checkout_runs_its_own_code_and_leaves_ours_alone(tmp_path):
    for folder in ("tsrsr", "integrations"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    config = tmp_path / "tsrsr" / "config.py"
    config.write_text(config.read_text().replace("n_initial: int = 5", "n_initial: int = 12"))
    ours, theirs, changed, again = (
        run_one("unaided-wells-2", "tsrsr", 0, rounds=3, build=build).total
        for build in (Build(), Build(checkout=tmp_path), Build().changed(n_initial=12), Build())
    )
    assert ours == again != theirs == changed


def test_a_table_tells_one_training_and_scores_their_mean(tmp_path):
    (tmp_path / "tables").mkdir()
    axes = {
        "rate": {"levels": [0.01, 0.1, 1], "log": True},
        "kind": {"choices": [*"abcdefghijklmnopqrst"]},
    }
    (tmp_path / "tables" / "spaces.json").write_text(json.dumps({"hpobench": axes}))
    means = np.arange(60.0).reshape(3, 20)
    np.save(tmp_path / "tables" / "hpobench-car.npy", means[..., None] + [-0.25, 0.25])
    work, points = families.load("hpobench-car", tmp_path), [{"rate": 0.1, "kind": "c"}] * 20
    assert set(work.evaluate(points)) == {22}
    assert set(work.observe(points, np.random.default_rng(0))) == {21.75, 22.25}
    # The least of n draws without replacement from 0 … 59 has the mean (60 − n) / (n + 1).
    expected = [(60 - n) / (n + 1) for n in (15, 25, 50)]
    assert run_work("tables", "hpobench-car", "random", 0, tmp_path).best == pytest.approx(expected)
    assert run_work("tables", "hpobench-car", "tsrsr", 0, tmp_path).best[-1] == 0


@pytest.mark.parametrize(
    ("name", "usual", "wrong"), [("noise-bowl-4", 0.1, 0), ("wrong-bowl-4", 0.01, 0.08)]
)
def test_under_noise_the_recommendation_is_judged(name, usual, wrong):
    tasks, points, readings = [], [], []

    class RecommendsTheNewest(RandomSearch):
        def __init__(self, task, seed):
            super().__init__(task, seed)
            tasks.append(task)

        def tell(self, batch, y, *, constraints):
            points.extend(batch)
            readings.extend(y)

        def recommend(self):
            return SimpleNamespace(x=points[-1])

    best = run_one(name, "", 0, rounds=200, make=RecommendsTheNewest).best
    values = tasks[0].evaluate(points)
    assert best == pytest.approx([np.inf, *values[4::5]], rel=1e-5)
    misses = abs(readings - values)
    assert values.std() == pytest.approx(1, abs=0.1)
    assert np.median(misses) == pytest.approx(0.7 * usual, rel=0.2)
    assert (misses > 5 * usual).mean() == pytest.approx(wrong, abs=0.025)


def test_the_error_of_a_ratio_of_times_matches_the_bootstrap():
    rng = np.random.default_rng(0)
    theirs = rng.lognormal(0, 0.7, 400)
    ours = 1.2 * theirs * rng.lognormal(0, 0.2, 400)
    rows = rng.integers(400, size=(2000, 400))
    found = Timing.of(ours, theirs)
    assert found.ratio == pytest.approx(1.2 * np.exp(0.02), abs=3 * found.error)
    assert found.error == pytest.approx((ours[rows].sum(1) / theirs[rows].sum(1)).std(), rel=0.1)
    pairs = (ours, theirs), (theirs, ours), (theirs, theirs[::-1])
    assert [Timing.of(*pair).verdict for pair in pairs] == ["SLOWER", "faster", "level"]


def test_timing_gives_each_tree_its_own_seconds(board, tmp_path):
    """The other tree moves its worker's clock on by an hour in each ask, so nothing is timed."""
    for folder in ("tsrsr", "integrations"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    with (tmp_path / "tsrsr" / "__init__.py").open("a") as file:
        file.write(SLOW_ASKS)
    code, printed = board(f"--timed --checkout {tmp_path}")
    assert code == 0 and "| small | 6 |" in printed and "| 0.00 ± 0.00 | faster |" in printed
