"""A small part of the scoreboard, which notices a change that costs much regret.

Another processor sends a seeded run down another path. So each limit lies four standard errors
above the mean of the scoreboard's kept runs, by the spread over their seeds.
"""

import numpy as np
import pytest

from tsrsr.benchmarks.measuring.protocol import run_one
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.problems.catalogue import PROBLEMS

SEEDS = range(6)
# The mean and the standard deviation over seeds of log10 regret.
KEPT = {
    "unaided-ackley-5": (-3.04, 0.33),
    "unaided-bowl-20": (-1.01, 0.38),
    "creases-3": (-2.50, 0.45),
    "michalewicz-10": (-0.24, 0.32),
    "unaided-gramacy-2": (-5.09, 0.46),
    "unaided-dtlz2-5": (-0.51, 0.08),
    "wrong-bowl-4": (-3.06, 0.54),
}


def excess(problem, build):
    """How far the mean log regret lies above its limit."""
    regrets = [run_one(problem, "tsrsr", seed, build=build).best[-1] for seed in SEEDS]
    mean, spread = KEPT[problem]
    limit = mean + 4 * spread / len(SEEDS) ** 0.5
    return np.log10(np.maximum(regrets, PROBLEMS[problem].floor)).mean() - limit


def worst_share_of_the_front(build):
    """Of ZDT2's true hypervolume. A run that is well gets 98% ± 0.5%."""
    gaps = [run_one("zdt2-4", "tsrsr", seed, build=build).best[-1] for seed in SEEDS]
    return 1 - max(gaps) / (1.1**2 - 2 / 3)


@pytest.mark.parametrize("problem", KEPT)
def test_regret_is_within_the_kept_runs_spread(problem):
    assert excess(problem, Build()) < 0


def test_no_run_misses_the_front():
    assert worst_share_of_the_front(Build()) > 0.95


@pytest.mark.parametrize("seed", range(8))
def test_a_run_that_starts_in_a_corner_of_the_front_gets_out(seed):
    """Its first results crowd the end of ZDT2's front, where the second objective is level."""
    rng, task = np.random.default_rng(seed), PROBLEMS["zdt2-4"].build(None)
    opt = Build().optimizer(task.space, direction=task.directions, seed=seed)
    crowd = rng.random((11, 4)) * (rng.random((11, 4)) < 0.4) * np.geomspace(1, 0.01, 11)[:, None]
    crowd[:, 0] = 0.03 * rng.random(11) * (np.arange(11) > 5)
    points = opt.ask(5) + [dict(zip(task.space, row, strict=True)) for row in crowd]
    for _ in range(6):
        opt.tell(points, task.evaluate(points))
        points = opt.ask(4)
    assert max(seen.x["x0"] for seen in opt.pareto_front if seen.y[1] < 0.9) > 0.7


@pytest.mark.parametrize(
    ("problem", "breakage"),
    [
        ("unaided-bowl-20", {"quadratic_features": 0}),
        ("unaided-ackley-5", {"local_candidates": 0, "polish_evaluations": 1}),
        ("wrong-bowl-4", {"robust": False}),
    ],
)
def test_the_guard_notices_a_broken_part(problem, breakage):
    assert excess(problem, Build().changed(**breakage)) > 0
