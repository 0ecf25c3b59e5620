"""Generators as objectives: steps, early stopping and the budget in steps."""

import itertools
import math
import pickle
import subprocess
import sys
import threading
import traceback
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest

from tsrsr import TSRSROptimizer, minimize

LINE = [(0, 1)]
LENGTH = 12


def training(x):
    for step in range(1, LENGTH + 1):
        yield (x[0] - 0.3) ** 2 + 0.1 / step


class Loss:
    """Behaves as a torch scalar that tracks gradients, and can't leave its process."""

    shape = ()

    def __init__(self, value):
        self.value, self.graph = value, threading.Lock()

    def __array__(self, *args, **kwargs):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")

    def __float__(self):
        return float(self.value)


@pytest.mark.parametrize("where", ["serial", "workers", "threads"])
def test_poor_runs_are_stopped_and_cleaned_up(where, tmp_path):
    def train(x):
        n_steps = 0
        try:
            for value in training(x):
                n_steps += 1
                yield Loss(value)
        finally:
            (tmp_path / f"{x[0]}.steps").write_text(str(n_steps))

    path = tmp_path / "run.jsonl"
    with ThreadPoolExecutor(2) as pool:
        options = {"workers": {"n_jobs": 2}, "threads": {"executor": pool}}.get(where, {})
        x0 = [0.35, 0.1, 0.6, 0.2, 0.8, 0.5, 0.45, 0.7, 0.15, 0.55, 0.95, 0.9, 1.0]
        result = minimize(lambda x: train(x), LINE, x0=x0, n_calls=15, journal=path, **options)
    history = TSRSROptimizer.load(path).history
    for run in history:
        n_steps = int((tmp_path / f"{run.x[0]}.steps").read_text())
        assert run.curve == dict(enumerate(itertools.islice(training(run.x), n_steps), 1))
        assert run.stopped == (n_steps < LENGTH)
    assert result.fun == min(run.curve[LENGTH] for run in history if not run.stopped)
    assert (result.nfev, result.n_failed) == (15, 0)
    assert f"{sum(run.stopped for run in history)} evaluations stopped early" in result.message


def n_steps_of(result):
    return sum(len(run.curve) for run in result.optimizer.history)


def test_n_steps_counts_the_journal(tmp_path):
    for budget in (30, 30, 150):
        result = minimize(training, LINE, n_steps=budget, journal=tmp_path / "run.jsonl", seed=0)
        assert budget <= n_steps_of(result) < budget + LENGTH
        assert result.message.startswith("Made all n_steps")


def test_only_a_given_n_calls_limits_a_budget_in_steps():
    options = {"n_steps": 105, "n_initial": 105}
    assert minimize(lambda x: (yield x[0]), LINE, **options).nfev == 105
    assert minimize(lambda x: (yield x[0]), LINE, n_calls=100, **options).nfev == 100


@pytest.mark.parametrize("func", [sum, lambda x: math.nan])
def test_an_evaluation_without_steps_costs_one(func):
    assert minimize(func, LINE, n_steps=4).nfev == 4


def test_rounds_of_trainings_repeat_on_any_number_of_workers():
    def train(x):
        for step, value in enumerate(training(x)):
            yield float(value) / int(step < 2 or x[0] < 0.8)

    options = {"n_steps": 200, "batch_size": 4, "seed": 0}
    with ThreadPoolExecutor(3) as pool:
        history = minimize(train, LINE, executor=pool, **options).optimizer.history
    assert history == minimize(train, LINE, **options).optimizer.history
    assert any(run.stopped for run in history)


def test_a_stopped_run_doesnt_reach_the_target(tmp_path):
    opt = TSRSROptimizer(LINE, journal=tmp_path / "run.jsonl")
    (x,) = opt.ask()
    opt.report(x, -5, 1)
    opt.stop(x)
    result = minimize(training, LINE, n_calls=3, target=-1, journal=tmp_path / "run.jsonl")
    assert (result.nfev, result.n_failed) == (3, 0)
    assert result.fun > 0


def test_the_last_yield_or_a_return_may_be_the_usual_dict():
    def yielding(x):
        yield from (3, None, {"y": Loss(2)})
        yield {"y": Loss(1), "constraints": [Loss(-1)]}

    def returning(x):
        yield from (3, None, 2, 1)
        return {"y": 1, "constraints": -1}

    for func in (yielding, returning):
        (run,) = minimize(func, LINE, n_calls=1).optimizer.history
        assert (run.y, run.constraints.tolist()) == (1, [-1])
        np.testing.assert_equal(run.curve, {1: 3, 2: math.nan, 3: 2, 4: 1})


def test_a_masked_value_is_missing_and_not_zero():
    (run,) = minimize(lambda x: (yield np.ma.masked), LINE, n_calls=1).optimizer.history
    assert run.failed and math.isnan(run.curve[1])


def test_a_step_that_is_no_number_is_named():
    with pytest.raises(TypeError, match="yielded 'done' at step 2"):
        minimize(lambda x: (yield from (1, "done")), LINE)


def test_several_objectives_run_to_the_end():
    options = {"n_calls": 1, "direction": ["minimize"] * 2}
    assert minimize(lambda x: (yield from [(5, 6), (1, 2)]), LINE, **options).fun.tolist() == [
        [1, 2]
    ]
    assert minimize(lambda x: (n for n in (1, 2)), LINE, **options).fun.tolist() == [[1, 2]]
    with pytest.raises(ValueError, match="func returned 2"):
        minimize(lambda x: (yield from (1, 2)), LINE, **options)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_run_that_raises_midway_keeps_its_curve_and_its_traceback(n_jobs):
    def diverging(x):
        yield from (2, 1)
        yield 1 / int(x[0] < 0.5)

    result = minimize(diverging, LINE, x0=[0.9, 0.1], n_calls=2, n_jobs=n_jobs, batch_size=2)
    run = result.optimizer.history[0]
    assert (run.failed, run.stopped, run.curve) == (True, False, {1: 2, 2: 1})
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(diverging, LINE, x0=0.9, n_calls=1, n_jobs=n_jobs, on_error="raise")
    assert "in diverging" in "".join(traceback.format_exception(caught.value))


def test_a_probe_trains_only_as_far_as_the_failure_came():
    lengths = []

    def train(x):
        lengths.append(0)
        for value in training(x):
            lengths[-1] += 1
            yield float(value) / int(lengths[-1] < 3 or x[0] != 0.3)

    assert minimize(train, LINE, x0=[0.9, 0.3], n_calls=2).n_failed == 1
    assert lengths == [LENGTH, 3, 3]


def test_a_run_stopped_sooner_doesnt_hide_an_outage_at_the_end(tmp_path):
    def train(x):
        yield from training(x)
        raise OSError("No space left on device")

    path = tmp_path / "run.jsonl"
    minimize(training, LINE, x0=[0.4, 0.45, 0.1, 0.5], n_calls=4, journal=path)
    with pytest.raises(OSError) as caught:
        minimize(train, LINE, x0=[0.3, 1.0], n_calls=6, journal=path)
    opt = caught.value.partial_result.optimizer
    assert (opt.history[-1].stopped, opt.pending.tolist()) == (True, [[0.3]])


def test_a_worker_needs_no_tsrsr(tmp_path):
    source = """
import pickle, sys
sys.modules["tsrsr"] = None
sys.stdout.buffer.write(pickle.dumps(pickle.load(sys.stdin.buffer)()))
"""

    class Elsewhere(Executor):
        def submit(self, call):
            future, command = Future(), [sys.executable, "-c", source]
            answer = subprocess.check_output(command, input=cloudpickle.dumps(call))
            future.set_result(pickle.loads(answer))
            return future

    def train(x):
        yield from ((x[0] - 0.3) ** 2 + 0.1 / step for step in range(1, LENGTH + 1))

    path = tmp_path / "run.jsonl"
    minimize(train, LINE, n_calls=15, journal=path, seed=0)
    result = minimize(
        train, LINE, n_calls=16, x0=0.99, journal=path, executor=Elsewhere(), n_jobs=1
    )
    assert result.optimizer.history[-1].stopped
