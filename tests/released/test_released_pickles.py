"""What users pickled with a release opens whole and goes on, and new pickles are plain."""

import importlib
import io
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import optuna
import pytest
import skopt

from tsrsr import Categorical, Integer, Real, TSRSROptimizer

# The fixtures hold scikit-learn estimators, whose version may differ from this one.
pytestmark = [
    pytest.mark.filterwarnings("ignore:Trying to unpickle"),
    pytest.mark.skipif(np.__version__ < "2", reason="numpy 1 can't read numpy 2's generators"),
]

FIXTURES = Path(__file__).parent / "fixtures"


@pytest.fixture(params=["53dc722", "0bc24c1"])
def release(request):
    return FIXTURES / request.param


@pytest.fixture
def kept(release):
    return json.loads((release / "expected.json").read_text())


def plain(value):
    return json.dumps(value, default=lambda array: array.tolist())


def repickled(thing):
    """A copy by pickle, which may name nothing of ours but the packages' exports."""

    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            if module.startswith("tsrsr"):
                exports = [*importlib.import_module(module).__all__, "_rebuild"]
                assert "." not in module and name in exports
            return super().find_class(module, name)

    return Strict(io.BytesIO(pickle.dumps(thing))).load()


@pytest.fixture(params=["as released", "pickled again"])
def load(request, release):
    def load(name, read=lambda path: pickle.loads(path.read_bytes())):
        thing = read(release / name)
        return thing if request.param == "as released" else repickled(thing)

    return load


@pytest.mark.parametrize("name", ["named", "box", "pool"])
def test_an_optimiser(load, kept, name, tmp_path):
    opt, expected = load(f"{name}.pickle"), kept[name]
    told = [[o.x, o.y, o.noise_std, o.constraints] for o in opt.history]
    assert plain(told) == plain(expected["history"])
    assert plain(opt.pending) == plain(expected["pending"])
    if name == "box":
        opt.tell(opt.pending, np.ones((2, 2)), constraints=[[0], [0]])
    else:
        opt.tell(opt.pending, [1, 2])
    assert len(opt.ask(3)) == len(opt.pending) == 3
    opt.save(tmp_path / "run.jsonl")
    assert TSRSROptimizer.load(tmp_path / "run.jsonl", feasible=np.any).history == opt.history


def test_an_optimiser_s_space_and_options(load):
    opt = load("named.pickle")
    assert opt.dimensions == {
        "lr": Real(1e-4, 1, log=True),
        "depth": Integer(1, 9, step=2),
        "shape": Categorical([None, "deep", "wide"]),
    }
    assert opt.direction == "maximize" and opt.internals.options.model.kernel == "matern32"
    assert all(("depth" in p) == (p["shape"] == "deep") for p in opt.ask(12))
    assert list(load("pool.pickle").dimensions) == ["heat", "hours"]


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a lambda is stored as bytecode")
def test_an_optimiser_with_a_lambda(load):
    assert (load("lambda-python3.11.pickle").ask(8)[:, 0] < 0.25).all()


def test_a_result_of_minimize_an_observation_and_a_pool(load, kept):
    result, best, pool = load("minimize.pickle")
    assert result.fun == best.y == kept["minimize"]["fun"]
    assert best == result.optimizer.best and best.feasible
    assert [o.error for o in result.optimizer.history] == kept["minimize"]["errors"]
    assert list(TSRSROptimizer(pool).dimensions) == ["heat", "hours"]


def branches(trial):
    x = trial.suggest_float("x", -5, 5)
    if trial.suggest_categorical("kind", ["near", "far"]) == "near":
        return (x - 1) ** 2 + trial.suggest_float("rate", 0.01, 1)
    return 5 + abs(x) + trial.suggest_float("rate", 1, 10) + trial.suggest_int("depth", 1, 5)


@pytest.mark.parametrize("name", ["sampler", "sampler-independent"])
def test_a_sampler_and_its_study(load, release, kept, name, tmp_path):
    storage = f"sqlite:///{shutil.copy(release / 'study.db', tmp_path)}"
    study = optuna.load_study(study_name="kept", storage=storage, sampler=load(f"{name}.pickle"))
    study.optimize(branches, n_trials=8)
    assert [[t.params, t.value] for t in study.trials[:15]] == kept["study"]
    assert min(t.value for t in study.trials[15:]) < 0.2
    study.sampler = repickled(study.sampler)
    study.optimize(branches, n_trials=1)
    assert study.trials[-1].value is not None


def test_a_result_of_gp_minimize(load, kept):
    result, expected = load("skopt-result.pickle", skopt.load), kept["skopt-result"]
    assert plain(result.x_iters) == plain(expected["x_iters"])
    np.testing.assert_array_equal(result.func_vals, expected["func_vals"])
    assert result.func_vals.min() == result.fun
    predicted = result.models[-1].predict(result.space.transform([result.x]))
    assert predicted[0] == pytest.approx(result.fun, abs=0.05)
    assert result.models[0].record is result.models[-1].record


def test_a_drop_in_optimizer(load, kept):
    optimizer, expected = load("skopt-optimizer.pickle"), kept["skopt-optimizer"]
    found = {"Xi": optimizer.Xi, "yi": optimizer.yi, "next": optimizer.ask()}
    assert plain(found) == plain(expected)
    assert len(optimizer.run(lambda x: x[0] ** 2, 3).x_iters) == 12
    assert repickled(optimizer).ask(2) == optimizer.ask(2)


def test_a_search(load, kept):
    search, expected = load("search.joblib", joblib.load), kept["search"]
    assert (search.best_params_, search.best_score_) == tuple(expected.values())
    assert search.predict([[1.5]])[0] == pytest.approx(1, abs=0.1)
    assert len(search.optimizers_[0].ask(2)) == 2
    X = np.linspace(0, 6, 30)[:, None]
    assert len(search.set_params(n_iter=3).fit(X, X[:, 0]).cv_results_["params"]) == 3


def test_a_fresh_process_needs_no_import_first(release):
    code = "import pickle, sys; [pickle.load(open(path, 'rb')) for path in sys.argv[1:]]"
    files = [release / f"{name}.pickle" for name in ("named", "sampler", "skopt-optimizer")]
    assert subprocess.run([sys.executable, "-c", code, *files]).returncode == 0


def test_a_pickle_of_a_later_release_is_refused():
    state = TSRSROptimizer([(0, 1)]).__getstate__() | {"version": 99}
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        TSRSROptimizer.__new__(TSRSROptimizer).__setstate__(state)
