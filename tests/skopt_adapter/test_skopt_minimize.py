import os

import numpy as np
import pytest
from skopt.benchmarks import branin
from skopt.callbacks import CheckpointSaver
from skopt.space import Categorical

from tsrsr_skopt import gp_minimize

pytestmark = pytest.mark.filterwarnings("error")

LINE = [(0.0, 1.0)]


def test_branin_is_nearly_solved():
    result = gp_minimize(branin, [(-5.0, 10.0), (0.0, 15.0)], n_calls=40, random_state=0)
    assert result.fun < 0.5


def test_batches_make_exactly_n_calls_with_a_callback_each():
    calls, sizes = [], []
    callbacks = [lambda result: sizes.append(len(result.x_iters))]
    result = gp_minimize(
        lambda x: calls.append(x) or x[0],
        LINE,
        n_calls=11,
        n_initial_points=3,
        x0=[0.5],
        batch_size=4,
        callback=callbacks,
        verbose=True,
        random_state=0,
    )
    assert calls == result.x_iters
    assert sizes == list(range(1, 12))
    assert len(callbacks) == 1


@pytest.mark.parametrize(("n_jobs", "recorded"), [(1, 1), (2, 4)])
def test_a_stop_keeps_the_evaluations_already_running(n_jobs, recorded):
    result = gp_minimize(
        lambda x: os.getpid(), LINE, batch_size=4, n_jobs=n_jobs, callback=bool, random_state=0
    )
    assert len(result.x_iters) == recorded
    assert (os.getpid() in result.func_vals) == (n_jobs == 1)


def test_workers_do_not_change_the_run():
    def visited(n_jobs):
        options = {"n_calls": 8, "n_initial_points": 4, "batch_size": 4, "random_state": 0}
        return gp_minimize(lambda x: (x[0] - 0.4) ** 2, LINE, n_jobs=n_jobs, **options).x_iters

    assert visited(2) == visited(1)


def test_an_error_in_a_worker_loses_no_other_evaluation(tmp_path):
    first, *rest = gp_minimize(sum, LINE, n_calls=10, batch_size=4, random_state=0).x_iters[:4]
    saver = CheckpointSaver(tmp_path / "run.pkl", store_objective=False)

    def objective(x):
        return 1 / (x[0] - first[0])

    with pytest.raises(ZeroDivisionError) as caught:
        gp_minimize(objective, LINE, batch_size=4, n_jobs=2, callback=saver, random_state=0)
    assert saver.load()["x0"] == rest
    assert "in objective" in str(caught.value.__cause__)


def test_the_search_leaves_a_region_that_fails():
    def objective(x):
        return np.nan if x[0] > 0.6 else (x[0] - 0.3) ** 2

    result = gp_minimize(objective, LINE, n_calls=24, random_state=0)
    assert np.isnan(result.func_vals).any()
    assert np.isnan(result.func_vals[10:]).mean() < 0.4
    assert result.x[0] == pytest.approx(0.3, abs=0.02)


def test_noise_is_a_variance_in_the_objectives_units():
    def doubt(noise):
        x0 = [[0.1], [0.9]] * 8
        y0 = [0.0, 1000.0] * 8
        result = gp_minimize(sum, LINE, x0=x0, y0=y0, n_calls=0, n_initial_points=0, noise=noise)
        return result.models[-1].predict(result.space.transform([[0.1]]), return_std=True)[1][0]

    assert doubt(400.0) == pytest.approx(20 / np.sqrt(8), rel=0.2)
    assert doubt(1e-10) < 0.5
    assert doubt(0) < 0.5


@pytest.mark.parametrize("x0", [[(4, 4), 0.5], [[(4, 4), 0.5]]])
def test_x0_may_hold_tuples(x0):
    space = [Categorical([(4,), (4, 4), (8, 4)]), (0.0, 1.0)]
    result = gp_minimize(
        lambda x: sum(x[0]) + x[1], space, x0=x0, n_calls=9, n_initial_points=4, random_state=0
    )
    assert result.x_iters[0] == [(4, 4), 0.5]
    assert result.x[0] == (4,)


@pytest.mark.parametrize(
    "options", [{"batch_size": 0}, {"batch_size": 1.5}, {"noise": -1.0}, {"x0": [[0.5], [2.0]]}]
)
def test_bad_arguments_are_refused_before_any_call(options):
    with pytest.raises(ValueError, match=r"batch_size|noise|bounds"):
        gp_minimize(lambda x: pytest.fail("evaluated"), LINE, **options)


def test_ignored_arguments_share_one_warning():
    with pytest.warns(UserWarning, match=r"xi=0\.5, kappa=3.*n_points=7") as caught:
        gp_minimize(sum, LINE, n_calls=11, xi=0.5, kappa=3, n_points=7, random_state=0)
    assert [warning.filename for warning in caught] == [__file__]


def test_specs_repeat_the_call():
    first = gp_minimize(sum, LINE, n_calls=12, batch_size=3, noise=0.01, random_state=0)
    assert gp_minimize(**first.specs["args"] | {"random_state": 0}).x_iters == first.x_iters
