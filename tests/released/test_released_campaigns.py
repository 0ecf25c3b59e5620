"""Journals, sheets and pickles that use what the second release added open whole and go on."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest

from tsrsr import TSRSROptimizer, cli

pytestmark = pytest.mark.skipif(np.__version__ < "2", reason="numpy 1 can't read numpy 2's pickles")

RELEASE = Path(__file__).parent / "fixtures" / "0bc24c1"
EXPECTED = json.loads((RELEASE / "campaigns.json").read_text())


def plain(value):
    return json.dumps(value, default=lambda array: array.tolist())


@pytest.fixture(params=["journal", "pickle"])
def load(request, tmp_path):
    def load(name):
        if request.param == "pickle":
            return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())
        return TSRSROptimizer.load(shutil.copy(RELEASE / f"{name}.jsonl", tmp_path))

    return load


@pytest.mark.parametrize("name", ["blend", "training", "samples"])
def test_a_campaign_has_every_result_and_pending_point(load, name):
    opt = load(name)
    stored = [fields | {"cost": None} for fields in EXPECTED[name]["history"]]
    assert plain([vars(o) for o in opt.history]) == plain(stored)
    assert plain(opt.pending) == plain(EXPECTED[name]["pending"])
    assert repr(opt.dimensions) == EXPECTED[name]["dimensions"]
    assert len(opt.ask(3)) == 3 and len(opt.pending) == len(EXPECTED[name]["pending"]) + 3


def test_restrictions_and_the_changed_space_still_hold(load):
    for point in load("blend").ask(10):
        shares = [point[name] for name in "abc"]
        assert sum(shares) == pytest.approx(1) and 0 in shares
        assert point["hours"] in (2, 4, 8) and 0 <= point["rpm"] <= 9


def test_a_running_curve_and_a_related_study_are_kept(load):
    opt = load("training")
    assert len(opt.internals.history.sources) == 1
    opt.stop(opt.pending[0])
    assert opt.history[-1].curve == {1: 2.5}


def test_a_pruned_study_goes_on_with_its_sampler_and_pruner(tmp_path):
    def train(trial):
        floor = trial.suggest_float("floor", 0, 1)
        for epoch in range(1, 11):
            trial.report(floor + 1 / epoch, epoch)
            if trial.should_prune():
                raise optuna.TrialPruned
        return floor + 1 / epoch

    sampler, pruner = pickle.loads((RELEASE / "pruning.pickle").read_bytes())
    storage = f"sqlite:///{shutil.copy(RELEASE / 'study.db', tmp_path)}"
    study = optuna.load_study(study_name="pruned", storage=storage, sampler=sampler, pruner=pruner)
    study.optimize(train, n_trials=4)
    found = [[t.params, t.state.name, t.intermediate_values] for t in study.trials[:14]]
    assert plain(found) == plain(EXPECTED["pruned"])
    assert min(t.params["floor"] for t in study.trials[14:]) < 0.1


@pytest.mark.parametrize(("name", "read"), [("csv", pd.read_csv), ("xlsx", pd.read_excel)])
def test_an_experiment_file_and_its_sheet(name, read, tmp_path, capsys):
    files = [
        shutil.copy(RELEASE / each, tmp_path) for each in ("experiment.toml", f"results.{name}")
    ]
    before = read(files[1])
    assert cli.main(["status", *files]) == 0
    assert str(EXPECTED["sheet"]["best"]) in capsys.readouterr().out
    assert cli.main(["suggest", *files, "-n", "3", "--append"]) == 0
    after = read(files[1])
    pd.testing.assert_frame_equal(after[:-3], before)
    assert (after["resin"] + after["wax (g)"] <= 10).all()
