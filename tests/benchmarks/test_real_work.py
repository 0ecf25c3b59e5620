"""The benchmarks on real work, on tiny files of their own."""

import itertools
import json

import numpy as np
import pytest

from tsrsr.benchmarks.cli import main
from tsrsr.benchmarks.measuring.work_protocol import WorkResult, run_work
from tsrsr.benchmarks.measuring.work_report import Shares
from tsrsr.benchmarks.problems.families import FAMILIES, load


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Blends of four in tenths, at most three at once, in the layout of Olympus."""
    root = tmp_path_factory.mktemp("data")
    folder = root / "lab" / "oer_plate_3496"
    folder.mkdir(parents=True)
    rows = np.array([x for x in itertools.product(range(11), repeat=4) if sum(x) == 10 and 0 in x])
    losses = ((rows - [6, 4, 0, 0]) ** 2).sum(axis=1)
    np.savetxt(folder / "data.csv", np.column_stack([rows / 10, -losses]), delimiter=",")
    config = {
        "constraints": {"parameters": "simplex"},
        "parameters": [{"name": name, "type": "continuous"} for name in "abcd"],
        "default_goal": "maximize",
    }
    (folder / "config.json").write_text(json.dumps(config))
    return root


def test_random_search_s_expectation_is_what_simulation_gives(data):
    work, rng = load("oer-plate-3496", data), np.random.default_rng(0)
    assert (work.is_mixture, work.most_parts) == (True, 3)
    losses = work.evaluate(work.rows.to_dict("records"))
    runs = np.minimum.accumulate([rng.permutation(losses)[:50] for _ in range(5000)], axis=1)
    found = run_work("mixtures", "oer-plate-3496", "random", 0, data)
    np.testing.assert_allclose(found.best, runs.mean(axis=0)[[14, 24, 49]], rtol=0.05)


def test_work_runs_resumes_and_reports(data, tmp_path, capsys):
    files = ["--results", str(tmp_path / "results.jsonl"), "--families", "mixtures"]
    command = ["work", "--data", str(data), "--tasks", "oer-plate-3496", "--jobs", "1", *files]
    for _ in range(2):
        assert (
            main([*command, "--seeds", "1", "--methods", "tsrsr", "undeclared", "optuna-tpe"]) == 0
        )
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 4
    main(["work-report", "--by-task", "--picture", str(tmp_path / "work.png"), *files])
    (ours,) = [line for line in capsys.readouterr().out.splitlines() if "| tsrsr |" in line]
    assert ours.split("|")[5].strip() == "0.00 ± 0.00" and (tmp_path / "work.png").exists()
    with pytest.raises(SystemExit):
        main(["work", "--families", "yahpo"])
    assert "needs --data" in capsys.readouterr().err


def test_a_share_is_the_ratio_of_regrets_with_its_standard_error():
    first, second = FAMILIES["pools"].tasks
    bests = {"random": [[5, 3, 2]], "m": [[2, 2, 1], [4, 2, 1.5]]}
    results = [
        WorkResult("pools", task, method, seed, list(unit * np.array(best)), unit, 0)
        for task, unit in ((first, 1), (second, 100))
        for method, runs in bests.items()
        for seed, best in enumerate(runs)
    ]
    share = Shares(results).of("pools", "m")
    np.testing.assert_allclose(share.mean, [0.5, 0.5, 0.25])
    np.testing.assert_allclose(share.error, np.array([0.25, 0, 0.25]) / np.sqrt(2))


@pytest.mark.parametrize("task", ["lightgbm-autompg", "network-digits"])
def test_a_trained_curve_ends_in_the_value_and_learns(task):
    work = load(task, None)
    points = work.random_points(4, np.random.default_rng(0))
    curves = np.array([list(work.curve(point)) for point in points])
    np.testing.assert_array_equal(curves[:, -1], work.evaluate(points))
    assert curves.shape == (4, work.n_steps) and np.nanmin(curves[:, -1] / curves[:, 0]) < 0.7


def test_with_early_stopping_only_finished_trainings_count():
    found = run_work("trained-curves", "network-autompg", "tpe+hyperband", 0, None)
    assert found.best == sorted(found.best, reverse=True) and 0 < found.best[-1] < 0.3


def test_the_rounds_table_has_each_batch_size_in_its_column(tmp_path, capsys):
    shares = {"wide-96": 0.8, "wide": 0.4, "wide-4": 0.2, "wide-1": 0.1}
    runs = [
        WorkResult(family, task, method, 0, [4, 2, best], 0, 0)
        for family, share in shares.items()
        for task in FAMILIES[family].tasks
        for method, best in (("random", 1), ("tsrsr", share))
    ]
    path, picture = tmp_path / "runs.jsonl", tmp_path / "rounds.png"
    path.write_text("".join(json.dumps(vars(run)) + "\n" for run in runs))
    command = ["rounds-report", "--results", str(path), "--picture", str(picture), "--methods"]
    main([*command, "tsrsr"])
    lines = capsys.readouterr().out.splitlines()
    assert "| 1 × 96 | 4 × 24 | 24 × 4 | 96 × 1 |" in lines[0] and picture.exists()
    assert "| tables | tsrsr | 0.80 ± 0.00 | 0.40 ± 0.00 | 0.20 ± 0.00 | 0.10 ± 0.00 |" in lines[3]
    with pytest.raises(SystemExit):
        main([*command, "tpe-ordered"])
    assert "work --methods tpe-ordered" in capsys.readouterr().err
