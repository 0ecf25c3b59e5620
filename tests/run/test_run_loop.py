"""`minimize`: budgets, stops, failures and results, in this process."""

import io
import itertools
import math
import signal
import sys
import threading
import time
import traceback
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from tsrsr import Categorical, Integer, TSRSROptimizer, minimize

BOX = [(-2, 2), (-2, 2)]


def bowl(x):
    return float(((x - 0.5) ** 2).sum())


def scripted(*steps):
    """A function that returns or raises each of `steps` in turn, and is a bowl after them."""
    remaining = iter(steps)

    def func(x):
        func.calls.append(x.tolist())
        step = next(remaining, bowl(x))
        if isinstance(step, BaseException):
            raise step
        return step

    func.calls = []
    return func


def points(result):
    return [o.x.tolist() for o in result.optimizer.history]


def test_the_result(capfd):
    func = scripted()
    result = minimize(func, BOX, n_calls=20, seed=0)
    assert isinstance(result, OptimizeResult)
    assert (result.nfev, result.n_failed, result.success) == (20, 0, True)
    assert result.fun == bowl(result.x) == min(bowl(np.array(x)) for x in func.calls) < 0.1
    assert points(result) == func.calls
    assert capfd.readouterr() == ("", "")


def test_a_named_space_maximised_by_a_function_that_alters_its_point():
    space = {"n": Integer(1, 4), "shape": Categorical([(1, 2), (3,)])}
    result = minimize(
        lambda p: p.pop("n") * len(p.pop("shape")), space, n_calls=8, direction="maximize"
    )
    assert (result.x, result.fun) == ({"n": 4, "shape": (1, 2)}, 8)


def test_rounds_equal_the_loop_by_hand_whichever_worker_is_quicker(tmp_path):
    opt = TSRSROptimizer(BOX, seed=1)
    for size in (4, 4, 4, 2):
        X = opt.ask(size)
        opt.tell(X, [bowl(x) for x in X])
    delays = itertools.cycle([0.06, 0.04, 0.02, 0])

    def last_first(x):
        time.sleep(next(delays))
        return bowl(x)

    path = tmp_path / "run.jsonl"
    with ThreadPoolExecutor(4) as pool:
        result = minimize(
            last_first, BOX, n_calls=14, batch_size=4, executor=pool, seed=1, journal=path
        )
    assert result.optimizer.history == opt.history == TSRSROptimizer.load(path).history


def test_one_slow_evaluation_holds_up_no_other_worker():
    others_done, calls = threading.Event(), itertools.count()

    def func(x):
        return float(others_done.wait(60)) if next(calls) == 0 else 5.0

    def release(result):
        if result.nfev == 7:
            others_done.set()

    with ThreadPoolExecutor(2) as pool:
        result = minimize(func, BOX, n_calls=8, executor=pool, callback=release)
    assert [o.y for o in result.optimizer.history] == [5] * 7 + [1]


def test_n_calls_counts_the_journal_and_points_in_flight_run_first(tmp_path):
    path = tmp_path / "run.jsonl"
    opt = TSRSROptimizer(BOX, journal=path)
    X = opt.ask(5)
    opt.tell(X[:2], [7, 8])
    func = scripted()
    for n_calls, expected in [(4, 4), (4, 4), (3, 4), (7, 7)]:
        assert minimize(func, BOX, n_calls=n_calls, journal=path).nfev == expected
        assert len(func.calls) == expected - 2
    assert func.calls[:3] == X[2:].tolist()


@pytest.mark.parametrize("batch_size", [None, 4])
@pytest.mark.parametrize("stop_at", [1, 6, 11])
def test_a_stopped_and_resumed_run_equals_an_uninterrupted_one(stop_at, batch_size, tmp_path):
    def func(x):
        return bowl(x) / int(x[0] > -1)

    options = {"n_calls": 14, "batch_size": batch_size, "seed": 2}
    path = tmp_path / "run.jsonl"
    first = minimize(func, BOX, journal=path, callback=lambda r: r.nfev >= stop_at, **options)
    assert first.nfev < 14
    resumed, straight = minimize(func, BOX, journal=path, **options), minimize(func, BOX, **options)
    assert resumed.optimizer.history == straight.optimizer.history
    assert straight.n_failed


def test_the_callback_sees_each_evaluation_and_can_stop():
    seen = []

    def callback(result):
        seen.append((result.nfev, result.latest.y, result.fun))
        if result.nfev == 3:
            raise StopIteration
        return 17  # as a stray `file.write` would

    result = minimize(scripted(5, 3, 4), BOX, callback=callback)
    assert seen == [(1, 5, 5), (2, 3, 3), (3, 4, 3)]
    assert (result.message, result.success) == ("Stopped by the callback.", True)


@pytest.mark.parametrize("fails", [False, True])
def test_a_stop_or_an_error_waits_for_what_is_running(fails):
    stopping, calls = threading.Event(), itertools.count()

    def func(x):
        if next(calls):
            stopping.wait(60)
            time.sleep(0.05)
        return 1.0

    def callback(result):
        stopping.set()
        return 1 / 0 if fails else True

    with ThreadPoolExecutor(3) as pool:
        try:
            result = minimize(func, BOX, batch_size=5, executor=pool, callback=callback)
        except ZeroDivisionError as error:
            result = error.partial_result
    assert (result.nfev, len(result.optimizer.pending), result.success) == (3, 2, not fails)


@pytest.mark.parametrize(("direction", "target", "nfev"), [("minimize", 2, 4), ("maximize", 6, 3)])
def test_the_target(direction, target, nfev, tmp_path):
    func = scripted(5, -math.inf, 6, 2, 9)
    for _ in range(2):
        result = minimize(func, BOX, direction=direction, target=target, journal=tmp_path / "j")
        assert result.nfev == len(func.calls) == nfev
        assert result.message.startswith("Reached the target.")


def test_the_time_budget(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def func(x):
        now[0] += 100
        return bowl(x)

    result = minimize(func, BOX, n_calls=None, max_time=250)
    assert (result.nfev, result.message) == (3, "Reached max_time.")


def test_failures_are_recorded_with_their_messages(tmp_path):
    func = scripted(KeyError("lr"), 1.0, OSError("no licence"), None, "0.3", [1, 2], {"loss": 1})
    result = minimize(func, BOX, n_calls=9, journal=tmp_path / "run.jsonl")
    history = TSRSROptimizer.load(tmp_path / "run.jsonl").history
    assert points(result) == func.calls
    assert [o.error for o in history[:4]] == ["KeyError: 'lr'", None, "OSError: no licence", None]
    assert "func returned '0.3'" in history[4].error
    assert "func returned [1, 2]" in history[5].error
    assert 'needs the key "y"' in history[6].error
    assert (result.nfev, result.n_failed, result.success) == (9, 6, True)
    assert "6 evaluations failed" in result.message


def test_a_failed_evaluation_frees_its_memory_before_the_next():
    blocks = []

    def func(x):
        if any(block() is not None for block in blocks):
            return 1.0
        block = np.zeros(3)
        blocks.append(weakref.ref(block))
        raise MemoryError

    with pytest.raises(MemoryError):
        minimize(func, BOX, n_calls=3)


def test_on_error_raise_leaves_the_point_for_the_next_run(tmp_path):
    func = scripted(1.0, KeyError("lr"))
    with pytest.raises(KeyError) as caught:
        minimize(func, BOX, on_error="raise", journal=tmp_path / "run.jsonl")
    assert caught.value.partial_result.fun == 1.0
    assert minimize(func, BOX, n_calls=2, journal=tmp_path / "run.jsonl").n_failed == 0
    assert func.calls[2] == func.calls[1]


@pytest.mark.parametrize("options", [{}, {"batch_size": 4}, {"n_calls": 3}])
def test_a_function_that_always_raises_shows_its_traceback_and_spoils_nothing(options, tmp_path):
    calls = []

    def misspelt(x):
        calls.append(x.tolist())
        return x.summ()

    options = {"n_calls": 8, "n_initial": 5, "journal": tmp_path / "run.jsonl"} | options
    with pytest.raises(AttributeError, match="summ") as caught:
        minimize(misspelt, BOX, **options)
    assert traceback.extract_tb(caught.tb)[-1].name == "misspelt"
    assert len(calls) == min(5, options["n_calls"])
    mended = minimize(bowl, BOX, **options)
    assert mended.n_failed == 0
    assert points(mended)[: len(calls)] == calls


def test_quick_failures_dont_end_a_run_whose_slow_point_succeeds():
    calls = itertools.count()

    def func(x):
        if next(calls):
            raise ValueError
        time.sleep(0.3)
        return 1.0

    with ThreadPoolExecutor(2) as pool:
        result = minimize(func, BOX, n_calls=7, n_initial=4, executor=pool)
    assert (result.nfev, result.n_failed) == (7, 6)


def test_a_function_that_broke_between_runs_doesnt_use_up_the_budget(tmp_path):
    options = {"journal": tmp_path / "run.jsonl", "n_initial": 2}
    minimize(bowl, BOX, n_calls=1, **options)
    with pytest.raises(ZeroDivisionError) as caught:
        minimize(lambda x: 1 / 0, BOX, n_calls=500, **options)
    assert caught.value.partial_result.nfev == 1


def test_a_run_of_nothing_but_nan_has_no_best():
    result = minimize(lambda x: math.nan, BOX, n_calls=10)
    assert (result.x, result.success, result.n_failed) == (None, False, 10)
    assert math.isnan(result.fun)


def test_ctrl_c_in_a_serial_run():
    handler = signal.getsignal(signal.SIGINT)
    result = minimize(scripted(2.0, 1.0, KeyboardInterrupt()), BOX)
    assert (result.nfev, result.fun, result.success) == (2, 1.0, False)
    assert len(result.optimizer.pending) == 1
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("stop", [KeyboardInterrupt, SystemExit])
def test_an_interrupt_keeps_results_that_were_finished_but_not_yet_collected(stop, tmp_path):
    with ThreadPoolExecutor(3) as pool:

        def interrupt(result):
            pool.shutdown()
            raise stop

        try:
            minimize(bowl, BOX, executor=pool, callback=interrupt, journal=tmp_path / "run.jsonl")
        except SystemExit:
            assert stop is SystemExit
    assert len(TSRSROptimizer.load(tmp_path / "run.jsonl").history) == 3


def test_constraints_and_noise_come_back_in_a_dict():
    def func(x):
        return {"y": x[0], "constraints": [-x[0]], "noise_std": 0.01}

    result = minimize(func, BOX, n_calls=10, seed=0, target=-0.01, feasible=lambda x: x[1] > 0)
    history = result.optimizer.history
    assert result.fun == min(o.y for o in history if o.y >= 0) > min(o.y for o in history)
    assert result.nfev == 10
    assert all(o.x[1] > 0 and o.noise_std == 0.01 for o in history)
    never = minimize(lambda x: {"y": 1, "constraints": 1}, BOX, n_calls=2)
    assert (never.success, never.message[-22:]) == (False, "No point was feasible.")


def test_several_objectives_give_the_front():
    func = scripted((1, 1), (2, 3), (3, 2), ValueError())
    result = minimize(func, BOX, n_calls=4, direction=["minimize", "maximize"])
    assert result.fun.tolist() == [[1, 1], [2, 3]]
    assert result.x.tolist() == func.calls[:2]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_terminal_gets_a_bar_with_the_best_value(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stderr", Terminal())
    minimize(scripted(0.25), BOX, n_calls=1, progress=False, journal=tmp_path / "run.jsonl")
    assert sys.stderr.getvalue() == ""
    minimize(scripted(None, 3), BOX, n_calls=3, journal=tmp_path / "run.jsonl")
    frames = sys.stderr.getvalue().strip().split("\r")
    assert "1/3" in frames[0]
    assert "3/3" in frames[-1]
    assert "best 0.25, 1 failed" in frames[-1]


@pytest.mark.parametrize(
    "bad",
    [
        {"n_calls": 0},
        {"n_calls": 2.5},
        {"batch_size": 0},
        {"n_jobs": 0},
        {"n_jobs": "all"},
        {"max_time": -1},
        {"target": math.nan},
        {"target": 1, "direction": ["minimize"] * 2},
        {"on_error": "ignore"},
        {"timeout": 0},
        {"retries": -1},
        {"n_steps": 0},
        {"n_steps": 9, "direction": ["minimize"] * 2},
        {"callback": [print]},
        {"executor": ThreadPoolExecutor},
        {"direction": "up"},
        {"n_cals": 3},
        {"func": 3},
    ],
)
def test_a_bad_argument_is_named_before_anything_runs(bad, tmp_path):
    arguments = {"func": pytest.fail, "space": BOX, "journal": tmp_path / "run.jsonl"} | bad
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        minimize(**arguments)
    assert not list(tmp_path.iterdir())
