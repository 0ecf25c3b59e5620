"""Regret on real work, as a share of random search's at the same budget."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tsrsr.benchmarks.measuring.markdown import number, table
from tsrsr.benchmarks.measuring.work_protocol import RANDOM, SHARES, WorkResult
from tsrsr.benchmarks.problems.families import FAMILIES
from tsrsr.support.arrays import Array


class Share(NamedTuple):
    mean: Array  # at each share of the budget
    error: Array
    runs: int
    seconds: float


class Shares:
    """Regret counts from the least loss that any run, or the random reference, has seen."""

    def __init__(self, results: Sequence[WorkResult], *, absolute: bool = False):
        self.absolute = absolute  # whether regret stays in the task's own units
        self._least: dict[str, float] = defaultdict(lambda: np.inf)
        self._runs: dict[tuple[str, str, str], list[WorkResult]] = defaultdict(list)
        for result in results:
            self._least[result.task] = min(self._least[result.task], result.least)
            self._runs[result.family, result.task, result.method].append(result)

    def of_run(self, run: WorkResult, tasks: Sequence[str] | None = None) -> Array:
        """Its regret in units of random search's at the first share, scaled like these tasks'.

        Dividing task by task at each share would let one that random search all but solves
        outweigh the rest.
        """
        if self.absolute:
            return self._regret(run)
        tasks = tasks or FAMILIES[run.family].tasks
        random = np.array([self._regret(self._runs[run.family, t, RANDOM][0]) for t in tasks])
        unit = random[tasks.index(run.task), 0] * (random / random[:, :1]).mean(axis=0)
        return self._regret(run) / unit

    def _regret(self, run: WorkResult) -> Array:
        return np.array(run.best) - self._least[run.task]

    def of(self, family: str, method: str, tasks: Sequence[str] | None = None) -> Share | None:
        """Over the tasks, if the method has run on all. The error is from the seeds."""
        tasks = tasks or FAMILIES[family].tasks
        if not all(self._runs[family, t, m] for t in tasks for m in (method, RANDOM)):
            return None
        shares = [
            np.array([self.of_run(run, tasks) for run in self._runs[family, task, method]])
            for task in tasks
        ]
        means = np.array([each.mean(axis=0) for each in shares])
        if min(map(len, shares)) > 1:
            variances = np.array([each.var(axis=0, ddof=1) / len(each) for each in shares])
        else:  # With one seed, the spread between the tasks stands in.
            variances = (means - means.mean(axis=0)) ** 2
        seconds = [run.seconds for task in tasks for run in self._runs[family, task, method]]
        error = np.sqrt(variances.sum(axis=0)) / len(tasks)
        return Share(means.mean(axis=0), error, len(seconds), float(np.median(seconds)))


def work_report(
    shares: Shares, families: Sequence[str], methods: Sequence[str], *, by_task: bool
) -> str:
    lines, form = [], ".4f" if shares.absolute else ".2f"
    for family in families:
        for task in FAMILIES[family].tasks if by_task else [None]:
            for method in methods:
                if share := shares.of(family, method, [task] if task else None):
                    cells = [f"{m:{form}} ± {e:{form}}" for m, e in zip(*share[:2], strict=True)]
                    seconds = number(share.seconds, 2)
                    lines.append([task or family, method, *cells, share.runs, seconds])
    if not lines:
        raise ValueError("There are no results for these families and methods. Run them first.")
    return table(["work", "method", *(f"at {s:.0%}" for s in SHARES), "runs", "seconds"], lines)
