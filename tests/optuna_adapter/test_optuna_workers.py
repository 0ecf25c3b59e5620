"""Several samplers on one storage: threads, races and real processes."""

import subprocess
import sys
import time

import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.samplers import RandomSampler
from optuna.storages import InMemoryStorage, JournalStorage
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from tsrsr import TSRSROptimizer
from tsrsr_optuna import TSRSRSampler

SQUARE = {"x": FloatDistribution(-5, 5), "y": FloatDistribution(-5, 5)}
GRID = {"x": IntDistribution(0, 3), "y": IntDistribution(0, 3)}


def workers(count, make_sampler):
    storage = InMemoryStorage()
    optuna.create_study(storage=storage, study_name="a")
    return [
        optuna.load_study(storage=storage, study_name="a", sampler=make_sampler())
        for _ in range(count)
    ]


def n_distinct(trials):
    return len({tuple(sorted(trial.params.items())) for trial in trials})


@pytest.mark.parametrize("independent", [False, True])
def test_workers_with_one_seed_differ_during_start_up(independent):
    def make_sampler():
        return TSRSRSampler(seed=0, independent_sampler=RandomSampler(0) if independent else None)

    studies = workers(4, make_sampler)
    trials = [study.ask() for study in studies * 2]
    for name in "xy":  # in lockstep, so that nobody sees a whole trial
        for trial in trials:
            trial.suggest_float(name, -5, 5)
    assert n_distinct(trials) == 8


def test_a_half_suggested_trial_of_another_worker_is_pending():
    first, second = workers(2, lambda: TSRSRSampler(seed=0, n_startup_trials=4))
    for _ in range(5):
        trial = first.ask(SQUARE)
        first.tell(trial, trial.params["x"] ** 2)
    slow = first.ask()
    x = slow.suggest_float("x", -5, 5)
    second.ask(SQUARE)
    awaited = second.sampler._cache._batches._optimizer.pending[0]
    assert awaited == pytest.approx({"x": x, "y": slow.suggest_float("y", -5, 5)}, abs=1e-7)


@pytest.mark.parametrize("n_done", [1, 14], ids=["start-up", "last two points"])
def test_a_worker_that_is_overtaken_while_choosing_chooses_again(monkeypatch, n_done):
    first, second = workers(2, lambda: TSRSRSampler(seed=0))
    for _ in range(n_done):
        trial = second.ask(GRID)
        second.tell(trial, sum(trial.params.values()))
    ask, overtaken = TSRSROptimizer.ask, []

    def ask_and_be_overtaken(self, n, **options):
        monkeypatch.undo()
        points = ask(self, n, **options)
        second.enqueue_trial(points[0])  # The other worker takes the very same point first.
        overtaken.append(second.ask(GRID))
        return points

    monkeypatch.setattr(TSRSROptimizer, "ask", ask_and_be_overtaken)
    first.ask(GRID)
    assert overtaken and n_distinct(first.trials) == n_done + 2


def test_threads_spread_out():
    def objective(trial):
        x = trial.suggest_int("x", 0, 6)
        time.sleep(0.01)
        return (x - 3) ** 2 + (trial.suggest_int("y", 0, 6) - 2) ** 2

    study = optuna.create_study(sampler=TSRSRSampler(seed=0))
    study.optimize(objective, n_trials=1)
    study.optimize(objective, n_trials=23, n_jobs=4)
    assert n_distinct(study.trials) == 24


WORKER = """
import sys, time
import optuna
from optuna.storages.journal import JournalFileBackend
from tsrsr_optuna import TSRSRSampler

optuna.logging.set_verbosity(optuna.logging.WARNING)
storage = optuna.storages.JournalStorage(JournalFileBackend(sys.argv[1]))
study = optuna.load_study(storage=storage, study_name="a", sampler=TSRSRSampler(seed=0))
hang_at = int(sys.argv[2])
calls = 0

def objective(trial):
    global calls
    calls += 1
    x = trial.suggest_float("x", -5, 5)
    if calls == hang_at:
        print(trial.number, flush=True)
        time.sleep(600)
    return (x - 1) ** 2 + (trial.suggest_float("y", -5, 5) + 2) ** 2

print("ready", flush=True)
sys.stdin.readline()
study.optimize(objective, n_trials=10)
"""


def test_four_processes_finish_a_study_although_one_is_killed(tmp_path):
    path = str(tmp_path / "study.log")
    study = optuna.create_study(storage=JournalStorage(JournalFileBackend(path)), study_name="a")
    processes = [
        subprocess.Popen(
            [sys.executable, "-c", WORKER, path, hang_at],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for hang_at in "4000"
    ]
    try:
        assert [process.stdout.readline() for process in processes] == ["ready\n"] * 4
        for process in processes:
            print(file=process.stdin, flush=True)
        killed = int(processes[0].stdout.readline())
        processes[0].kill()
        assert [process.wait(timeout=300) for process in processes[1:]] == [0, 0, 0]
    finally:
        for process in processes:
            process.kill()
            process.communicate()

    assert [t.number for t in study.get_trials(states=[TrialState.RUNNING])] == [killed]
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 33
    assert n_distinct(study.trials) == 34
    assert study.best_value < 0.1
