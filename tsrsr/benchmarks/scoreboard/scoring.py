"""One number for a run's regret early in its budget, and one for the end. Lower is better."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tsrsr.benchmarks.measuring.protocol import Result
from tsrsr.benchmarks.measuring.runner import Job, Runs, WorkJob
from tsrsr.benchmarks.measuring.work_protocol import SHARES, WorkResult
from tsrsr.benchmarks.measuring.work_report import Shares
from tsrsr.benchmarks.problems.catalogue import PROBLEMS
from tsrsr.support.arrays import Array


class Scorer:
    """On real work a share of random search's regret, and on functions the regret's logarithm.

    A run with no feasible or finished result counts as the worst value that any run has had.
    """

    def __init__(self, everything: Iterable[Runs]):
        results = [result for runs in everything for result in runs.values()]
        self._shares = Shares([result for result in results if isinstance(result, WorkResult)])
        self._worst: dict[str, float] = {}
        for result in results:
            name, least = (
                (result.task, -np.inf) if isinstance(result, WorkResult) else (result.problem, 1.0)
            )
            finite = [value for value in result.best if value < np.inf]
            self._worst[name] = max([self._worst.get(name, least), *finite])

    def __call__(self, result: Result | WorkResult) -> Array:
        if isinstance(result, WorkResult):
            best = [min(value, self._worst[result.task]) for value in result.best]
            return self._shares.of_run(replace(result, best=best))[[0, -1]]
        regrets = np.array(result.best)[[round(SHARES[0] * result.rounds), -1]]
        return np.log10(regrets.clip(PROBLEMS[result.problem].floor, self._worst[result.problem]))


def name_of(job: Job | WorkJob) -> str:
    return job.problem if isinstance(job, Job) else job.task
