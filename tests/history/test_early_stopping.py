"""Learning curves: what is stopped, what is spared, and what the model learns from them."""

import math
import os

import numpy as np
import pytest

from tsrsr import TSRSROptimizer
from tsrsr.history.curves import Curve
from tsrsr.history.forecasting import Run, fit_forecaster

STEPS = list(range(1, 31))


def train(opt, x, values, steps=STEPS, *, may_stop=True):
    """Run one point, and give the number of steps that it took."""
    opt.add_pending([x])
    for count, (step, value) in enumerate(zip(steps, values, strict=True), start=1):
        opt.report([x], value, step)
        if may_stop and opt.should_stop([x]):
            opt.stop([x])
            return count
    opt.tell([x], [value])
    return count


def falling(floor, speed=1.0):
    return [floor + math.exp(-speed * step / 3) for step in STEPS]


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
@pytest.mark.parametrize(("scale", "shift", "noise"), [(1, 0, 0), (1e-6, -5, 0), (1e4, 0, 0.01)])
def test_poor_runs_stop_and_a_better_one_finishes(direction, sign, scale, shift, noise):
    opt, rng = TSRSROptimizer([(0, 2)], direction=direction), np.random.default_rng(0)

    def steps_of(floor):
        values = falling(floor) + noise * rng.normal(size=30)
        return train(opt, floor, sign * (scale * values + shift))

    assert [steps_of(floor) for floor in (0.5, 0.4, 0.3)] == [30, 30, 30]
    assert max(steps_of(1.5), steps_of(0.9)) <= 8
    assert steps_of(0.2) == 30
    assert [o.stopped for o in opt.history] == [False] * 3 + [True] * 2 + [False]
    assert opt.best.x == [0.2] and not any(o.failed for o in opt.history)
    assert "2 stopped" in repr(opt) and "failed" not in repr(opt)


def test_slow_starters_are_spared_once_curves_have_crossed():
    opt = TSRSROptimizer([(0, 2)])
    for speed in (2.0, 0.5, 1.5, 0.6, 1.0, 0.7):
        train(opt, speed, falling(0.1 * speed, speed), may_stop=False)
    assert train(opt, 0.45, falling(0.0, 0.45)) == 30
    assert train(opt, 1.9, falling(0.19, 1.9)) < 30


def test_a_run_that_turns_up_or_diverges_is_stopped():
    opt = TSRSROptimizer([(0, 2)])
    for floor in (0.5, 0.4, 0.3):
        train(opt, floor, falling(floor))
    assert train(opt, 1.9, [1.0, 9.0] + [math.nan] * 28) == 4
    overfitting = [v + 0.003 * max(i - 6, 0) ** 2 for i, v in enumerate(falling(0.2))]
    train(opt, 1, overfitting)  # Until this has ended, a result might be the best report.
    assert train(opt, 1.1, overfitting) < 30
    assert train(opt, 0.1, [*falling(0.1)[:9], math.nan, *falling(0.1)[10:]]) == 30
    assert not any(o.failed for o in opt.history) and np.isfinite(opt.predict([[1.9]])).all()


def test_forecasts_are_calibrated_for_uneven_steps_and_lengths():
    rng = np.random.default_rng(0)

    def new_run():
        floor, speed = rng.lognormal(-1, 0.5), rng.uniform(0.5, 2)
        steps = np.unique(rng.integers(1, rng.integers(900, 1000), 60))
        values = floor + np.exp(-speed * steps / 200) + 0.005 * rng.normal(size=len(steps))
        return Run(np.zeros(1), Curve(steps.tolist(), values.tolist()), values[-1])

    forecaster = fit_forecaster([new_run() for _ in range(25)], 1.0)
    widths = []
    for count in (10, 40):
        runs = [new_run() for _ in range(100)]
        mean, std = np.transpose(
            [forecaster.forecast(x, Curve(c.steps[:count], c.values[:count])) for x, c, _ in runs]
        )
        # Only the good side has to be covered, since a run is stopped for being poor.
        assert ([run.loss for run in runs] > mean - 2 * std).mean() > 0.9
        widths.append(np.median(std))
    assert widths[1] < widths[0] / 2


def test_reports_of_another_measure_are_learned_before_they_stop_anything():
    """The curve is a loss, and the result an accuracy in percent."""
    opt = TSRSROptimizer([(0, 2)], direction="maximize")

    def is_stopped(floor):
        opt.add_pending([floor])
        for step, value in zip(STEPS, falling(floor), strict=True):
            opt.report([floor], value, step)
            if opt.should_stop([floor]):
                opt.stop([floor])
                return True
        opt.tell([floor], 100 - 40 * floor)
        return False

    assert list(map(is_stopped, (0.5, 0.9, 0.4, 0.7, 1.5, 0.3))) == [False] * 4 + [True, False]


@pytest.mark.parametrize("still_running", [False, True])
def test_the_model_learns_from_unfinished_curves(still_running):
    opt = TSRSROptimizer([(0, 2)], seed=0)
    for floor in (0.9, 1.0, 1.1):
        train(opt, floor, falling(floor), may_stop=False)
    opt.add_pending([[0.1], [1.9]])
    before = opt.predict([[0.1]])
    for x, floor in ((0.1, 3.0), (1.9, 1.9)):
        for step, value in zip(STEPS[:12], falling(floor), strict=False):
            opt.report([x], value, step)
        if not still_running:
            opt.stop([x])
    mean, std = opt.predict([[0.1]])
    assert mean[0] > 1.5 > before[0][0] and std[0] > 0.01
    assert opt.best.x == [0.9] and opt.recommend().x[0] in (0.9, 1.0, 1.1)


def test_curves_come_back_from_a_journal_that_is_not_synced_for_each(tmp_path, monkeypatch):
    opt = TSRSROptimizer([(0, 2)], journal=tmp_path / "j", seed=0, n_initial=2)
    for floor in (0.5, 0.4, 1.5):
        train(opt, floor, falling(floor))
    (x,) = opt.ask()
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: pytest.fail("synced"))
        for step, value in ((1, 5.0), (2, 4.0), (3, 3.0), (2, math.inf), (1.5, math.nan)):
            opt.report(x, value, step)
    opt.save(tmp_path / "copy")
    twins = [TSRSROptimizer.load(tmp_path / name) for name in ("j", "copy")]
    assert all(twin.history == opt.history for twin in twins)
    assert twins[0].ask(2).tolist() == twins[1].ask(2).tolist()
    twins[0].stop(x)
    assert repr(twins[0].history[-1].curve) == "{1: 5.0, 1.5: nan, 2: inf}"


def test_bad_reports_are_refused():
    opt = TSRSROptimizer([(0, 1)] * 2)
    x, other = opt.ask(2)
    opt.cancel(other)
    for call, message in [
        (lambda: opt.report(other, 1, 1), "not pending"),
        (lambda: opt.stop(other), "not pending"),
        (lambda: opt.report(x, "low", 1), "value is 'low'"),
        (lambda: opt.report(x, 1, -1), "step must be at least 0"),
        (lambda: TSRSROptimizer([(0, 1)], direction=["minimize"] * 2).stop([0]), "one objective"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()
    assert not opt.should_stop(x)
    opt.stop(x)
    assert opt.history[0].curve is None and opt.best is None and len(opt.ask(20)) == 20
