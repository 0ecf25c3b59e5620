"""The result in the hands of skopt's own plots, stoppers and utilities."""

import pickle
import tracemalloc

import numpy as np
import pytest
from matplotlib import pyplot as plt
from skopt import callbacks, dump, expected_minimum, load, plots
from skopt.space import Categorical, Integer, Real

from tsrsr_skopt import Optimizer, gp_minimize

LINE = [(-2.0, 2.0)]


def parabola(x):
    return 500 + 30 * (x[0] - 0.5) ** 2


def mixed(x):
    return 100 * (np.log10(x[0]) + 2) ** 2 + 20 * x[1] + {"a": 0, "b": 300, "c": 150}[x[2]]


@pytest.fixture(scope="module")
def result():
    return gp_minimize(parabola, LINE, n_calls=14, random_state=0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.filterwarnings("ignore:Ignoring base_estimator")
@pytest.mark.parametrize(
    ("estimator", "encoding"),
    [("GP", "onehot"), ("RF", "onehot"), ("RF", "label"), ("RF", "identity"), ("RF", "normalize")],
)
def test_predictions_are_in_the_users_units(estimator, encoding):
    space = [Real(1e-4, 1, "log-uniform"), Integer(1, 9), Categorical("abc", transform=encoding)]
    opt = Optimizer(space, estimator, random_state=0)
    train, test = opt.space.rvs(60, random_state=1), opt.space.rvs(20, random_state=2)
    opt.tell(train, [mixed(x) for x in train])
    mean, std = opt.models[-1].predict(opt.space.transform(test), return_std=True)
    errors = np.abs(mean - [mixed(x) for x in test])
    assert np.median(errors) < 5
    assert np.median(std) < 20
    assert np.mean(errors < 3 * std) > 0.7


def test_a_converged_run_still_predicts_the_whole_space():
    space = [Real(1e-4, 1, "log-uniform"), Integer(1, 9), Categorical("abc")]
    result = gp_minimize(mixed, space, n_calls=30, random_state=0)
    test = result.space.rvs(100, random_state=1)
    assert result.models[-1].score(result.space.transform(test), [mixed(x) for x in test]) > 0.5


def test_each_model_knows_only_its_own_observations():
    opt = Optimizer(LINE, n_initial_points=3, random_state=0)
    opt.tell([[-2.0], [-1.8], [-1.5]], [1.0, 3.0, 2.0])
    opt.tell([2.0], 9.0)
    before, after = (model.predict([[1.0]])[0] for model in opt.models)
    assert before < 4 < after
    assert opt.models[0].y_train_std_ == pytest.approx(np.std([1, 3, 2]))
    np.testing.assert_allclose(opt.models[0].X_train_, [[0], [0.05], [0.125]])


def test_predict_refuses_the_wrong_shape(result):
    with pytest.raises(ValueError, match=r"space\.transform"):
        result.models[-1].predict([[0.1, 0.2]])


def test_stored_models_hold_no_factorisations():
    opt = Optimizer(LINE, random_state=0)
    for x in opt.space.rvs(120, random_state=0):
        opt.tell(x, parabola(x))
    opt.models[0].predict([[0.5]])
    tracemalloc.start()
    for model in opt.models[-8:]:
        model.predict([[0.5]])
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    one_factorisation = 8 * 120**2
    assert held < 6 * one_factorisation
    assert len(pickle.dumps(opt.models)) < one_factorisation


def test_expected_minimum(result):
    (x,), value = expected_minimum(result, n_random_starts=2, random_state=0)
    assert x == pytest.approx(0.5, abs=0.05)
    assert value == pytest.approx(500, abs=0.5)


def test_dump_and_load_keep_the_predictions(tmp_path):
    result = gp_minimize(lambda x: parabola(x), LINE, n_calls=11, random_state=0)
    dump(result, tmp_path / "result.gz", store_objective=False)
    loaded = load(tmp_path / "result.gz")
    assert loaded.x_iters == result.x_iters
    assert loaded.models[-1].predict([[0.3]], True) == result.models[-1].predict([[0.3]], True)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_checkpoint_resumes(tmp_path):
    saver = callbacks.CheckpointSaver(tmp_path / "checkpoint.pkl")
    first = gp_minimize(parabola, LINE, n_calls=11, callback=saver, random_state=0, **saver.load())
    second = gp_minimize(parabola, LINE, n_calls=2, n_initial_points=0, **saver.load())
    assert second.x_iters[:-2] == first.x_iters


@pytest.mark.parametrize(
    "make_stopper",
    [
        lambda: callbacks.DeltaXStopper(0.05),
        lambda: callbacks.DeltaYStopper(1.0, n_best=3),
        lambda: callbacks.HollowIterationsStopper(4, threshold=1.0),
        lambda: callbacks.ThresholdStopper(500.5),
        lambda: callbacks.DeadlineStopper(0),
        lambda: callbacks.StdStopper(1e3),
    ],
)
def test_stoppers_stop_even_after_a_failure(make_stopper):
    options = {"x0": [2.0], "y0": np.nan, "n_initial_points": 5, "random_state": 0}
    result = gp_minimize(parabola, LINE, n_calls=40, callback=make_stopper(), **options)
    assert len(result.x_iters) < 30


def test_curves_go_on_after_a_failure():
    result = Optimizer(LINE, random_state=0).tell([[0.0]] * 4, [3.0, np.nan, 1.0, 2.0])
    result = pickle.loads(pickle.dumps(result))
    assert list(plots.plot_convergence(result).lines[0].get_ydata()) == [3, 3, 1, 1]
    plt.figure()
    assert list(plots.plot_regret(result).lines[0].get_ydata()) == [2, 2, 2, 3]
    assert np.argmin(result.func_vals) == 2


def test_the_gaussian_process_plot_follows_the_objective(result):
    ax = plots.plot_gaussian_process(result, n_points=30, show_acq_func=True, show_next_point=True)
    x, mean = ax.lines[0].get_data()
    assert np.median(np.abs(mean - parabola([x]))) < 2


@pytest.mark.parametrize("layers", [[(1,), (1, 2), (4, 4)], [(1, 0), (1, 2), (4, 4)]])
def test_objective_and_evaluation_plots_take_tuples(layers):
    def objective(x):
        return sum(x[0]) + x[1]

    result = gp_minimize(objective, [layers, (0.0, 1.0)], n_calls=14, random_state=0)
    figure = plots.plot_objective(result, n_points=4, n_samples=10).figure
    np.testing.assert_allclose(figure.axes[1].lines[0].get_ydata(), [1.5, 3.5, 8.5], atol=1)
    figure = plots.plot_evaluations(result).figure
    assert sum(bar.get_height() for bar in figure.axes[1].patches) == 14
