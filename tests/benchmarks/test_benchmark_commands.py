import math
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest

from tsrsr.benchmarks.cli import main
from tsrsr.benchmarks.measuring.pictures import draw
from tsrsr.benchmarks.measuring.protocol import Result, run_one, streams
from tsrsr.benchmarks.measuring.runner import append, load
from tsrsr.benchmarks.measuring.scores import Scores, as_regrets
from tsrsr.benchmarks.methods.registry import METHODS, Entry, RandomSearch
from tsrsr.benchmarks.problems.catalogue import PROBLEMS

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


@pytest.fixture(autouse=True)
def in_temporary_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(line):
    return main(line.split())


def result(method, seed, final, problem="bird-2", **changes):
    made = Result(problem, method, seed, 5, 2, True, [9.0, 8.0, final], 10 * final, 0, 1.0)
    return replace(made, **changes)


class Recorder(RandomSearch):
    def __init__(self, task, seed, told):
        super().__init__(task, seed)
        self.told = told

    def tell(self, points, y, *, constraints):
        self.told.append((points, y, constraints))


def recorded(problem, seed=0, rounds=6):
    """A run, and all that it was told. One more round reveals the run's last batch."""
    told = []
    run_one(problem, "", seed, rounds=rounds + 1, make=lambda *args: Recorder(*args, told))
    task = PROBLEMS[problem].build(streams(problem, seed)[0])
    return run_one(problem, "random", seed, rounds=rounds), task, told


def test_regret_is_noise_free_and_the_method_sees_noise():
    run, task, told = recorded("noisy-4")
    exact = [task.evaluate(points) for points, _, _ in told]
    assert list(map(len, exact)) == [15] + [5] * 6
    assert run.best == pytest.approx(np.minimum.accumulate([v.min() for v in exact]), rel=1e-5)
    assert run.total == pytest.approx(np.sum(exact[1:]), rel=1e-5)
    assert 6 < np.std(np.concatenate([y for _, y, _ in told]) - np.concatenate(exact)) < 14


def test_only_feasible_points_count():
    run, task, told = recorded("gramacy-2")
    feasible = [y[np.all(c <= 0, axis=1)] for _, y, c in told]
    assert run.best[-1] == pytest.approx(np.concatenate(feasible).min() - task.minimum, rel=1e-5)
    assert 0 < run.lost == 24 - sum(map(len, feasible[1:]))


def test_failures_are_counted():
    run, _, told = recorded("failing-4")
    assert 0 < run.lost == sum(np.isnan(y).sum() for _, y, _ in told[1:])
    assert np.isfinite([*run.best, run.total]).all()


@pytest.mark.parametrize("method", ["tsrsr", "optuna-tpe", "optuna-gp", "skopt", "botorch"])
def test_methods_start_alike_and_take_failures_and_mixed_spaces(method):
    if method in ("optuna-gp", "botorch") and not find_spec("botorch"):
        pytest.skip("torch is not in any extra")
    for problem in ("failing-4", "tree-diabetes"):
        run = run_one(problem, method, 0, batch_size=2, rounds=1)
        assert run.best[0] == run_one(problem, "random", 0, rounds=1).best[0]
        assert run.best[1] <= run.best[0]


@pytest.mark.parametrize("problem", ["gramacy-2", "branin-currin-2"])
@pytest.mark.parametrize("method", ["tsrsr", "optuna-tpe"])
def test_constraints_and_objectives_reach_the_method(problem, method):
    pytest.importorskip("optuna", "5", reason="the benchmarks need it, and the sampler doesn't")
    run = run_one(problem, method, 0, rounds=6)
    assert 0 < run.best[-1] < run.best[0]


@pytest.mark.parametrize(
    ("method", "problem"),
    [
        ("no-quadratic", "ellipsoid-6"),
        ("no-shear", "creases-3"),
        ("no-additive", "michalewicz-10"),
        ("no-polish", "wells-2"),
    ],
)
def test_an_ablation_changes_its_own_run_and_no_later_one(method, problem):
    before, altered, after = (
        run_one(problem, name, 1).total for name in ("tsrsr", method, "tsrsr")
    )
    assert before == after != altered


def test_list_names_everything(capsys):
    command("list")
    printed = capsys.readouterr().out
    assert all(f"| {name} |" in printed for name in [*PROBLEMS, *METHODS])


def test_run_resumes_after_a_torn_line_and_parallel_runs_agree(tmp_path):
    path = tmp_path / "results.jsonl"
    line = "run --problems bird-2 gardner-2 --methods random --rounds 1"
    assert command(f"{line} --seeds 2 --jobs 1") == 0
    before = path.read_text()
    path.write_text(before + '{"problem":"bi')
    assert command(f"{line} --seeds 3 --jobs 2") == 0
    assert path.read_text().startswith(before)
    assert len(path.read_text().splitlines()) == 6
    for kept in load([path]):
        assert kept.best == run_one(kept.problem, "random", kept.seed, rounds=1).best
    assert any(math.isinf(kept.best[0]) for kept in load([path]))


def test_one_broken_method_loses_no_other_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(
        METHODS, "broken", Entry("", {"paper": lambda *_: __import__("not_installed")})
    )
    assert command("run --problems bird-2 --methods broken random --seeds 2 --jobs 1") == 1
    assert "pip install" in capsys.readouterr().err
    assert [kept.method for kept in load([tmp_path])] == ["random"] * 2


def test_a_label_keeps_runs_apart_and_resumes(tmp_path, capsys):
    for label in ("", "--label other", "--label other"):
        command(f"run --problems bird-2 --methods random --seeds 1 {label}")
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 2
    command("report --tables ratio")
    assert "| problem | random | other |" in capsys.readouterr().out


def test_report_figures(tmp_path, capsys):
    finals = {"tsrsr": [1.0, 2.0, 6.0], "random": [8.0, 1.0]}
    for method, values in finals.items():
        for seed, final in enumerate(values):
            append(tmp_path / "results.jsonl", result(method, seed, final))
    command("report --curves figures/curves.png")
    printed = capsys.readouterr().out
    assert "| bird-2 | 3 ± 1.5 | 4.5 ± 3.5 |" in printed
    assert "| bird-2 | 2 (3) | 4.5 (2) |" in printed
    assert "| bird-2 | 30 ± 15 (20) | 45 ± 35 (45) |" in printed
    # The third seed has no partner, so it enters neither ranks nor ratios.
    assert "| random | 1.50 (2) | 2 | 2 (bird-2) | 1 / 0 / 1 | 1 |" in printed
    assert (tmp_path / "figures/curves.png").read_bytes().startswith(b"\x89PNG")


def test_regrets_below_the_floor_tie():
    scores = Scores([result("a", 0, 0.0), result("b", 0, 1e-12)], ["a", "b"])
    assert scores.ranks(scores.rows[0]).tolist() == [[1.5, 1.5]]
    assert scores.ratio(scores.rows[0], "b") == 1


@pytest.mark.parametrize(("problem", "last"), [("boston-4", 4), ("mlp-wine", 0)])
def test_an_unknown_minimum_is_the_best_found_on_the_instance(problem, last):
    runs = [("a", 0, 1.0), ("b", 0, 3.0), ("a", 1, 5.0)]
    regrets = as_regrets([result(*run, problem, minimum_known=False) for run in runs])
    assert [run.best[-1] for run in regrets] == [0, 2, last]
    assert [run.total for run in regrets] == [0, 20, 10 * last]


def test_curves_show_the_median_for_each_batch_size(tmp_path):
    runs = [result("a", s, m * 2.0**s / 100, batch_size=m) for s in range(3) for m in (1, 5)]
    figure = draw(Scores(runs, ["a"]), tmp_path / "curves.png")
    assert [line.get_ydata()[-1] for line in figure.axes[0].lines] == [0.02, 0.1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run --problems hartman-6", "Try: hartmann-6"),
        ("run --seeds 0", "'0' is not a whole number of 1 or more"),
        ("run --problems zdt2-5 --methods skopt", "None of the methods"),
        ("run --label mine", "give just one"),
        ("report --results nowhere.jsonl", "nowhere.jsonl"),
        ("report --results notes.txt", "Line 1 of notes.txt"),
        ("report --results .", "Use `run` first"),
        ("report --results . --methods tsr", "choose from"),
        ("speed fast", "'fast' is unknown"),
    ],
)
def test_bad_commands_say_what_to_do(line, message, tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("not a result\n")
    with pytest.raises(SystemExit, match="2"):
        command(line)
    assert message in capsys.readouterr().err


def test_speed_prints_a_row_for_each_case(capsys):
    assert command("speed batches --scale 0.01 --no-peer") == 0
    rows = capsys.readouterr().out.strip().splitlines()[-3:]
    assert [row.split(" | ")[0] for row in rows] == ["| 10", "| 20", "| 30"]
