"""An outage, where every call raises, against a region of the space where func does."""

import itertools
import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tsrsr import Pool, TSRSROptimizer, minimize

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(0, 1), (0, 1)]


@pytest.fixture(params=["serial", "parallel", "rounds"])
def options(request, tmp_path):
    with ThreadPoolExecutor(3) as pool:
        more = {"parallel": {"executor": pool}, "rounds": {"executor": pool, "batch_size": 4}}
        yield {"journal": tmp_path / "run.jsonl", "seed": 0} | more.get(request.param, {})


def down_after(n_calls, func=sum):
    count = itertools.count()

    def measure(x):
        measure.n_calls = next(count) + 1
        if measure.n_calls > n_calls:
            raise RuntimeError("the licence server is down")
        return func(x)

    return measure


def n_distinct(result):
    return len({tuple(o.x) for o in result.optimizer.history})


@pytest.mark.parametrize("n_calls", [200, 11], ids=["midway", "at the end"])
@pytest.mark.parametrize("space", [BOX, Pool(np.random.default_rng(0).random((40, 2)))])
def test_an_outage_raises_and_leaves_a_clean_journal(space, n_calls, options):
    measure = down_after(10)
    with pytest.raises(RuntimeError, match="licence") as caught:
        minimize(measure, space, n_calls=n_calls, **options)
    assert measure.n_calls < 35
    assert (caught.value.partial_result.nfev, caught.value.partial_result.n_failed) == (10, 0)
    pending = TSRSROptimizer.load(options["journal"]).pending.tolist()
    assert pending == caught.value.partial_result.optimizer.pending.tolist() != []

    with pytest.raises(RuntimeError, match="licence"):
        minimize(down_after(0), space, n_calls=n_calls, **options)
    result = minimize(sum, space, n_calls=32, **options)
    assert (result.nfev, result.n_failed, n_distinct(result)) == (32, 0, 32)
    assert all(point in [o.x.tolist() for o in result.optimizer.history] for point in pending)


def test_a_nan_doesnt_show_that_an_outage_is_over():
    replies = itertools.chain([1.0, 2.0], itertools.islice(itertools.cycle([OSError, None]), 8))

    def func(x):
        if (reply := next(replies, OSError)) is OSError:
            raise reply
        return reply

    with pytest.raises(OSError) as caught:
        minimize(func, BOX)
    assert caught.value.partial_result.n_failed == 0


def mostly_failing(x):
    if not 0.55 < x[0] < 0.7:
        raise RuntimeError("diverged")
    return x[1]


@pytest.mark.parametrize("seed", [0, 1])
def test_a_space_that_mostly_fails_runs_to_the_end(seed, options):
    result = minimize(mostly_failing, BOX, n_calls=30, n_initial=2, **options | {"seed": seed})
    assert (result.nfev, n_distinct(result), len(result.optimizer.pending)) == (30, 30, 0)
    assert all(o.failed != (0.55 < o.x[0] < 0.7) for o in result.optimizer.history)


def test_holding_failures_back_doesnt_change_the_search():
    def func(x):
        return x[1] - x[0] if x[0] < 0.6 else 1 / 0

    raising = minimize(func, BOX, n_calls=20, seed=0)
    at_once = minimize(lambda x: func(x) if x[0] < 0.6 else math.nan, BOX, n_calls=20, seed=0)
    assert any(o.failed for o in raising.optimizer.history[1:-1])
    assert [o.x.tolist() for o in raising.optimizer.history] == [
        o.x.tolist() for o in at_once.optimizer.history
    ]


def test_failing_at_random_is_no_outage():
    chance = random.Random(0)
    result = minimize(lambda x: 1 / (chance.random() < 0.4), BOX, n_calls=150, n_initial=150)
    assert result.nfev == 150 > result.n_failed > 60


def test_a_stop_says_which_failures_are_still_in_doubt(monkeypatch):
    measure = down_after(2)
    monkeypatch.setattr("time.monotonic", lambda: getattr(measure, "n_calls", 0))
    result = minimize(measure, BOX, max_time=4)
    assert (result.nfev, len(result.optimizer.pending)) == (2, 2)
    assert "2 points failed and stayed pending" in result.message
    assert "licence" in result.message


@pytest.mark.parametrize(("retries", "n_failed"), [(1, 1), (2, 0)])
def test_retries_come_before_a_failure_and_cost_no_budget(retries, n_failed):
    calls = []

    def func(x):
        calls.append(x[0])
        return 1 / (len(calls) not in (2, 3))

    result = minimize(func, BOX, n_calls=3, retries=retries)
    assert (result.nfev, result.n_failed, n_distinct(result)) == (3, n_failed, 3)
    assert calls.count(calls[1]) == retries + 1


def test_retries_come_before_raising_and_not_after_a_nan():
    measure = down_after(1, lambda x: math.nan)
    with pytest.raises(RuntimeError):
        minimize(measure, BOX, retries=2, on_error="raise")
    assert measure.n_calls == 4


@pytest.mark.parametrize(("n_calls", "warned_after"), [(8, 5), (2, 2)])
def test_a_missing_return_gets_one_early_warning(n_calls, warned_after):
    with pytest.warns(UserWarning, match=f"None in {warned_after} evaluations") as caught:
        minimize(lambda x: None, BOX, n_calls=n_calls)
    assert [warning.filename for warning in caught] == [__file__]


def test_none_as_a_failure_gets_no_warning():
    assert minimize(lambda x: x[0] if x[0] < 0.5 else None, BOX, n_calls=8, seed=0).n_failed > 1


def test_a_probe_has_the_parameters_that_the_space_has_now(tmp_path):
    opt = TSRSROptimizer({"kept": (0, 1), "gone": (0, 1)}, journal=tmp_path / "j")
    opt.tell([{"kept": 0.25, "gone": 0.5}], [1.0])
    opt.change_space({"kept": (0, 1), "new": (0, 9)}, defaults={"new": 3})
    del opt
    seen = []

    def offline(point):
        seen.append(point)
        raise ConnectionError

    with pytest.raises(ConnectionError):
        minimize(offline, {"kept": (0, 1), "new": (0, 9)}, n_calls=20, journal=tmp_path / "j")
    assert seen[-1] == {"kept": 0.25, "new": 3}
