"""The tables of the report, in Markdown."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from tsrsr.benchmarks.measuring.markdown import MISSING, number, table
from tsrsr.benchmarks.measuring.protocol import Result, streams
from tsrsr.benchmarks.measuring.published import PUBLISHED
from tsrsr.benchmarks.measuring.scores import Row, Scores, floored, geometric_mean
from tsrsr.benchmarks.problems.catalogue import PROBLEMS

Cell = Callable[[list[Result]], str]


def label(row: Row, rows: Sequence[Row]) -> str:
    """The problem's name, with its batch size and rounds where it appears more than once."""
    if Counter(other.problem for other in rows)[row.problem] == 1:
        return row.problem
    return f"{row.problem}, {row.rounds} × {row.batch_size}"


def _by_row(scores: Scores, cell: Callable[[Row, str], str]) -> str:
    lines = [
        [label(row, scores.rows), *(cell(row, method) for method in scores.methods)]
        for row in scores.rows
    ]
    return table(["problem", *scores.methods], lines)


def _of_runs(cell: Cell) -> Callable[[Scores], str]:
    return lambda scores: _by_row(
        scores, lambda *key: cell(scores.runs(*key)) if scores.runs(*key) else MISSING
    )


def _finals(runs: list[Result]) -> list[float]:
    return [run.best[-1] for run in runs]


def _mean_and_error(values: list[float]) -> str:
    mean = float(np.mean(values))
    if len(values) == 1 or np.isinf(mean):
        return number(mean)
    return f"{number(mean)} ± {number(np.std(values, ddof=1) / np.sqrt(len(values)), 2)}"


def _median(values: list[float]) -> str:
    return number(float(np.median(values)))


def _cumulative(runs: list[Result]) -> str:
    totals = [run.total for run in runs]
    return f"{_mean_and_error(totals)} ({_median(totals)})"


def _beside_published(runs: list[Result]) -> str:
    published = PUBLISHED.get((runs[0].problem, runs[0].method))
    mean = _mean_and_error(_finals(runs))
    return mean if published is None else f"{mean} ({number(published)})"


def _hypervolume(runs: list[Result]) -> str:
    task = PROBLEMS[runs[0].problem].build(streams(runs[0].problem, 0)[0])
    if task.reference is None or task.minimum is None:
        return MISSING
    return number(-task.minimum - float(np.median(_finals(runs))), 4)


def _ranks(scores: Scores) -> str:
    def cell(row: Row, method: str) -> str:
        ranks = scores.ranks(row)[:, scores.methods.index(method)]
        return f"{ranks.mean():.1f}" if len(ranks) else MISSING

    return _by_row(scores, cell)


def _ratios(scores: Scores) -> str:
    return _by_row(scores, lambda row, method: number(scores.ratio(row, method)))


def _summary_line(scores: Scores, rows: list[Row], method: str) -> list[str]:
    first = scores.methods[0]
    ranks = np.concatenate([scores.ranks(row) for row in rows])[:, scores.methods.index(method)]
    rank = f"{ranks.mean():.2f} ({len(ranks)})" if len(ranks) else MISSING
    pairs = [pair for row in rows for pair in scores.matched(row, [first, method])]
    if method == first or not pairs:
        return [method, rank, *[MISSING] * 4]
    ratios = {row: scores.ratio(row, method) for row in rows}
    ratios = {row: ratio for row, ratio in ratios.items() if not np.isnan(ratio)}
    closest = min(ratios, key=ratios.__getitem__)
    outcomes = Counter((floored(b) > floored(a)) - (floored(b) < floored(a)) for a, b in pairs)
    seconds = [sum(run.seconds for run in runs) for runs in zip(*pairs, strict=True)]
    return [
        method,
        rank,
        number(geometric_mean(ratios.values())),
        f"{number(ratios[closest])} ({closest.problem})",
        f"{outcomes[1]} / {outcomes[0]} / {outcomes[-1]}",
        number(seconds[1] / seconds[0]) if seconds[0] else MISSING,
    ]


def _summary(scores: Scores) -> str:
    first = scores.methods[0]
    header = [
        "method",
        "mean rank (runs)",
        f"regret ÷ {first}",
        "lowest ratio",
        f"{first} wins / ties / loses",
        f"seconds ÷ {first}",
    ]
    if len({row.problem for row in scores.rows}) == len(scores.rows):
        return table(header, [_summary_line(scores, scores.rows, m) for m in scores.methods])
    lines = [
        [size, *_summary_line(scores, [r for r in scores.rows if r.batch_size == size], method)]
        for size in sorted({row.batch_size for row in scores.rows})
        for method in scores.methods
    ]
    return table(["batch", *header], lines)


def _by_round(scores: Scores) -> str:
    lasts = {row.rounds for row in scores.rows}
    marks = sorted(lasts | {mark for mark in (1, 2, 5, 10, 20, 50) if mark < max(lasts)})
    lines = [
        [row.problem, method, row.batch_size]
        + [_median([run.best[t] for run in runs]) if t <= row.rounds else MISSING for t in marks]
        for row in scores.rows
        for method in scores.methods
        if (runs := scores.runs(row, method))
    ]
    return table(["problem", "method", "batch", *(f"round {mark}" for mark in marks)], lines)


TABLES: dict[str, tuple[str, Callable[[Scores], str]]] = {
    "summary": ("Summary, on matched seeds", _summary),
    "mean": (
        "Simple regret, mean ± standard error",
        _of_runs(lambda runs: _mean_and_error(_finals(runs))),
    ),
    "median": (
        "Simple regret, median (seeds)",
        _of_runs(lambda runs: f"{_median(_finals(runs))} ({len(runs)})"),
    ),
    "cumulative": ("Cumulative regret, mean ± standard error (median)", _of_runs(_cumulative)),
    "rank": ("Mean rank, on the seeds that every method ran", _ranks),
    "seconds": (
        "Optimiser CPU seconds a run, mean",
        _of_runs(lambda runs: number(float(np.mean([run.seconds for run in runs])))),
    ),
    "ratio": ("Geometric-mean regret over the first method's, on shared seeds", _ratios),
    "published": (
        "Simple regret, mean ± standard error (the paper's mean)",
        _of_runs(_beside_published),
    ),
    "hypervolume": ("Hypervolume, median", _of_runs(_hypervolume)),
    "rounds": ("Simple regret by round, median", _by_round),
}
DEFAULT_TABLES = ["summary", "mean", "median", "cumulative", "rank", "seconds"]


def report(scores: Scores, tables: Sequence[str]) -> str:
    return "\n\n".join(f"{TABLES[name][0]}:\n\n{TABLES[name][1](scores)}" for name in tables)
