"""Our time over another checkout's, on the scoreboard's runs and on larger problems."""

from argparse import Namespace
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from loky import ProcessPoolExecutor
from tqdm import tqdm

from tsrsr.benchmarks.measuring.markdown import number, table
from tsrsr.benchmarks.measuring.protocol import run_one
from tsrsr.benchmarks.measuring.runner import Job, WorkJob, run_job
from tsrsr.benchmarks.measuring.speed_cases import steady_rounds
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.problems.families import load
from tsrsr.benchmarks.scoreboard.board import BOARD
from tsrsr.benchmarks.scoreboard.comparison import BEYOND_NOISE
from tsrsr.support.arrays import Array


class Rounds(NamedTuple):
    """A first fit and then some rounds on Hartmann-6, at about ``n`` observations."""

    n: int
    batch: int
    rounds: int
    dim: int = 6
    seed: int = 0

    @property
    def name(self) -> str:
        inputs = f" of {self.dim} inputs" * (self.dim > 6)
        return f"{self.n:,} observations{inputs}, batches of {self.batch:,}"


# What the families leave out, and the number of seeds of each.
_ROUNDS = {
    Rounds(35, 1, 30): 200,
    Rounds(200, 1, 60): 160,
    Rounds(200, 10, 6): 160,
    Rounds(350, 100, 3): 80,
    Rounds(300, 10, 10, dim=100): 20,
    Rounds(1000, 1, 60): 20,
    Rounds(1000, 10, 20): 20,
    Rounds(3000, 10, 10): 10,
    Rounds(10_000, 10, 10): 10,
}


class Timing(NamedTuple):
    seconds: float  # ours, for a run
    ratio: float
    error: float

    @classmethod
    def of(cls, ours: Array, theirs: Array) -> "Timing":
        """The ratio of the total times, with the delta method's error for paired runs."""
        ratio = ours.sum() / theirs.sum()
        error = (ours - ratio * theirs).std(ddof=1) / theirs.mean() / len(ours) ** 0.5
        return cls(ours.mean(), ratio, error)

    @property
    def verdict(self) -> str:
        if abs(self.ratio - 1) <= BEYOND_NOISE * self.error:
            return "level"
        return "SLOWER" if self.ratio > 1 else "faster"


def side_by_side(options: Namespace) -> int:
    """1 if we are slower at anything."""
    if options.checkout is None or options.set or options.draw is not None:
        raise ValueError("--timed compares two trees. Give --checkout, and no --set or --draw.")
    Build(checkout=options.checkout).package()
    first, names = options.first_seed or 0, options.families or BOARD
    for job in (job for name in names for job in BOARD[name].references()):
        load(job.task, options.data)  # Missing data is reported now, and once.
    cases: dict[str, Sequence[Job | WorkJob | Rounds]] = {
        name: BOARD[name].jobs(first, options.scale) for name in names
    }
    for case, seeds in () if options.families else _ROUNDS.items():
        count = max(2, round(seeds * options.scale))
        cases[case.name] = [case._replace(seed=first + i) for i in range(count)]

    both, found = partial(_both, checkout=options.checkout, data=options.data), {}
    with ProcessPoolExecutor(options.jobs) as executor:
        for name, jobs in tqdm(cases.items(), unit="case"):
            found[name] = Timing.of(*np.transpose([*executor.map(both, jobs)]))
    lines = [
        [name, len(cases[name]), number(t.seconds), f"{t.ratio:.2f} ± {t.error:.2f}", t.verdict]
        for name, t in found.items()
    ]
    print(table(["case", "runs", "our seconds a run", "ours ÷ theirs", "verdict"], lines))
    return int(any(each.verdict == "SLOWER" for each in found.values()))


def _both(job: Job | WorkJob | Rounds, checkout: Path, data: Path | None) -> list[float]:
    """Back to back, so that a drift in the machine's speed cancels. They take turns to go first."""
    builds, turn = _warm_builds(checkout), -1 if job.seed % 2 else 1
    return [_seconds(job, build, data) for build in builds[::turn]][::turn]


@cache
def _warm_builds(checkout: Path) -> list[Build]:
    builds = [Build(), Build(checkout=checkout)]
    for build in builds:
        run_one("unaided-wells-2", "tsrsr", 0, rounds=4, build=build)  # This pays for the imports.
    return builds


def _seconds(job: Job | WorkJob | Rounds, build: Build, data: Path | None) -> float:
    if isinstance(job, Rounds):
        return sum(steady_rounds(*job, build=build))
    return run_job(job, data, build).seconds
