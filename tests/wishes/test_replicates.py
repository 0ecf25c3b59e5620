"""replicates=True repeats promising points, if the results are noisy."""

import numpy as np
import optuna
import pytest

from tsrsr import Integer, Pool, TSRSROptimizer
from tsrsr_optuna import TSRSRSampler

GRID = [Integer(0, 3)] * 3


def bowl(X):
    return -np.exp(-((X - [1.2, 2.1, 0.7]) ** 2).sum(axis=-1) / 8)


def run(noise, seed, space=GRID, known=None, function=bowl, **options):
    opt, rng = TSRSROptimizer(space, seed=seed, **options), np.random.default_rng(seed)
    for _ in range(15):
        X = opt.ask(4)
        opt.tell(X, rng.normal(function(X), noise), noise_std=known)
    return np.array([each.x for each in opt.history])


def repeats(X):
    return len(X) - len(np.unique(X, axis=0))


@pytest.mark.parametrize("seed", range(3))
def test_late_picks_stay_good_on_a_noisy_grid(seed):
    with_them, without = (run(0.1, seed, replicates=on) for on in (True, False))
    assert repeats(with_them) > 5 and not repeats(without)
    assert bowl(with_them[-16:]).mean() < bowl(without[-16:]).mean() - 0.15


@pytest.mark.parametrize("seed", range(3))
def test_nothing_is_repeated_without_noise(seed):
    assert not repeats(run(0, seed, replicates=True))
    assert not repeats(run(0, seed, replicates=True, function=lambda X: abs(X - 1.3).sum(axis=1)))
    assert not repeats(run(0.1, seed, known=0, replicates=True))


def test_a_pool_with_known_noise_in_a_journal(tmp_path):
    pool, path = Pool(np.random.default_rng(0).uniform(0, 3, (70, 3))), tmp_path / "run.jsonl"
    assert repeats(X := run(0.1, 0, pool, known=0.1, replicates=True, journal=path)) > 5
    assert repeats(np.vstack([X, TSRSROptimizer.load(path).ask(8)])) > repeats(X)


def test_the_sampler():
    study, rng = (
        optuna.create_study(sampler=TSRSRSampler(seed=0, replicates=True)),
        np.random.default_rng(0),
    )
    study.optimize(
        lambda trial: rng.normal(bowl(np.array([trial.suggest_int(k, 0, 3) for k in "abc"])), 0.1),
        55,
    )
    assert repeats(np.array([list(trial.params.values()) for trial in study.trials])) > 3
