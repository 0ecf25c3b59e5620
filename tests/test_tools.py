"""The recipes of docs/tools.md work, with the real libraries."""

import re
from pathlib import Path

import optuna
import pytest

from tsrsr_optuna import TSRSRSampler

ROOT = Path(__file__).parents[1]


def ran(text, **names):
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", text, re.M | re.S)), names)
    return names


def section(title):
    page = (ROOT / "docs" / "tools.md").read_text(encoding="utf-8")
    return page.split(f"## {title}\n")[1].split("\n## ")[0]


def test_a_notebook_shows_the_result():
    result = ran(section("In a notebook"))["result"]
    assert f"<td>{result.fun:.4g}</td>" in result._repr_html_()


def test_lightgbm_is_stopped_early_and_the_best_run_is_whole():
    study = ran(section("With LightGBM"))["study"]
    pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
    assert pruned and min(len(trial.intermediate_values) for trial in pruned) < 30
    assert len(study.best_trial.intermediate_values) == 60 and study.best_value < 58


def test_ray_tune_s_searcher_finds_the_optimum_and_goes_on_from_a_checkpoint(tmp_path):
    searcher = ran(section("With Ray Tune"), TSRSRSampler=TSRSRSampler)["searcher"]
    searcher.suggest("running")
    searcher.on_trial_result("running", {"loss": 3.0, "training_iteration": 1})
    searcher.save(str(tmp_path / "checkpoint"))
    restored = type(searcher)(metric="loss", mode="min")
    restored.restore(str(tmp_path / "checkpoint"))
    assert restored.suggest("next") == searcher.suggest("next")
    assert searcher._ot_study.best_value < 0.05
    assert len({str(trial.params) for trial in searcher._ot_study.trials}) == 26


@pytest.mark.parametrize(
    "page", ["docs/tools.md", "integrations/optunahub/samplers/tsrsr/README.md"]
)
def test_optunahub_loads_the_package(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = section("From OptunaHub") if "tools" in page else Path(page).read_text("utf-8")
    study = ran(text.replace("```py\n", "```python\n"), optuna=optuna)["study"]
    assert type(study.sampler) is TSRSRSampler
