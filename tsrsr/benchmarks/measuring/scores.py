"""Regrets, ranks and ratios from raw results."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from tsrsr.benchmarks.measuring.protocol import Result
from tsrsr.benchmarks.problems.catalogue import PROBLEMS
from tsrsr.benchmarks.problems.functions import Array


class Row(NamedTuple):
    """A problem under one protocol."""

    problem: str
    batch_size: int
    rounds: int


def as_regrets(results: Sequence[Result]) -> list[Result]:
    """Where the minimum is unknown, measure from the best loss found on the same instance."""

    def instance(result: Result) -> tuple[str, int]:
        return result.problem, 0 if PROBLEMS[result.problem].same_for_all_seeds else result.seed

    lowest: dict[tuple[str, int], float] = defaultdict(lambda: np.inf)
    for result in results:
        lowest[instance(result)] = min(lowest[instance(result)], result.best[-1])

    def shifted(result: Result) -> Result:
        minimum = lowest[instance(result)]
        total = result.total - minimum * (result.rounds * result.batch_size - result.lost)
        return replace(result, best=[value - minimum for value in result.best], total=total)

    return [result if result.minimum_known else shifted(result) for result in results]


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))


def floored(result: Result) -> float:
    return max(result.best[-1], PROBLEMS[result.problem].floor)


class Scores:
    """Results by row, method and seed."""

    def __init__(self, results: Iterable[Result], methods: Sequence[str]) -> None:
        self._runs: dict[tuple[Row, str], dict[int, Result]] = defaultdict(dict)
        for result in results:
            row = Row(result.problem, result.batch_size, result.rounds)
            self._runs[row, result.method][result.seed] = result
        order = list(PROBLEMS)
        self.rows = sorted({row for row, _ in self._runs}, key=lambda r: (order.index(r[0]), r))
        present = {method for _, method in self._runs}
        self.methods = [method for method in methods if method in present]

    def runs(self, row: Row, method: str) -> list[Result]:
        return list(self._runs.get((row, method), {}).values())

    def matched(self, row: Row, methods: Sequence[str]) -> list[list[Result]]:
        """For each seed that all these methods ran, their results in that order."""
        by_seed = [self._runs.get((row, method), {}) for method in methods]
        seeds = set.intersection(*map(set, by_seed))
        return [[runs[seed] for runs in by_seed] for seed in sorted(seeds)]

    def ranks(self, row: Row) -> Array:
        """Shape (seeds that every method ran, methods). 1 is best, and ties share their ranks."""
        ranks = [rankdata(list(map(floored, runs))) for runs in self.matched(row, self.methods)]
        return np.reshape(ranks, (-1, len(self.methods)))

    def ratio(self, row: Row, method: str) -> float:
        """Geometric-mean regret over the first method's, on shared seeds; NaN without any."""
        pairs = self.matched(row, [self.methods[0], method])
        if not pairs:
            return np.nan
        firsts, others = (geometric_mean(map(floored, runs)) for runs in zip(*pairs, strict=True))
        return 1.0 if firsts == others else others / firsts
