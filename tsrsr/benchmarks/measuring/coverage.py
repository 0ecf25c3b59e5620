"""How often `predict`'s 95% band holds the value at a random point, after a run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tsrsr.benchmarks.measuring.markdown import number, table
from tsrsr.benchmarks.measuring.work_protocol import finished_run
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.problems.families import FAMILIES, load

_BUDGET, _UNSEEN = 50, 100


def coverage(families: Sequence[str], seeds: range, data: Path | None) -> str:
    lines = []
    for family in families:
        covered, widths = [], []
        for task in FAMILIES[family].tasks:
            work = load(task, data)
            points = work.random_points(_UNSEEN, np.random.default_rng(1))
            losses = work.evaluate(points)
            known = np.isfinite(losses)
            runs = [finished_run(task, s, data, _BUDGET, Build()).predict(points) for s in seeds]
            mean, std = np.transpose(runs, (1, 0, 2))[:, :, known]
            covered.append(np.mean(abs(mean - losses[known]) <= 1.96 * std))
            widths.append(
                np.median(3.92 * std) / np.ptp(np.quantile(losses[known], [0.025, 0.975]))
            )
        width = number(float(np.median(widths)), 2)
        lines.append([family, f"{np.mean(covered):.0%}", f"{min(covered):.0%}", width])
    return table(["work", "covered", "in the worst task", "median width ÷ the values' own"], lines)
