"""Our runs against a baseline's at the same seeds: the difference, its error, and a verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tsrsr.benchmarks.measuring.markdown import MISSING, table
from tsrsr.benchmarks.measuring.runner import Job, Runs, WorkJob
from tsrsr.benchmarks.scoreboard.board import REAL_WORK
from tsrsr.benchmarks.scoreboard.scoring import Scorer, name_of
from tsrsr.support.arrays import Array

# In standard errors. A board holds some 40 differences, and at 2 most boards would cry wolf.
BEYOND_NOISE = 2.5


@dataclass(frozen=True)
class Comparison:
    """Each array is for early in the budget, and for its end."""

    ours: Array
    difference: Array
    error: Array
    runs: int
    worst: str = MISSING

    @property
    def verdict(self) -> str:
        margin = BEYOND_NOISE * self.error
        worse, better = self.difference > margin, self.difference < -margin
        if worse.any():
            return "WORSE" if worse[-1] else "WORSE early"
        return "better" if better[-1] else "better early" if better[0] else "level"


def compare(
    jobs: Sequence[Job | WorkJob], ours: Runs, baseline: Runs, score: Scorer
) -> Comparison | None:
    """Tasks count the same, and the error is from the seeds. None without two seeds of each."""
    paired = [job for job in jobs if job in ours and job in baseline]
    tasks = np.array([name_of(job) for job in paired])
    masks = [tasks == task for task in dict.fromkeys(map(name_of, jobs))]
    if not paired or min(mask.sum() for mask in masks) < 2:
        return None
    mine, theirs = (np.array([score(runs[job]) for job in paired]) for runs in (ours, baseline))
    differences = mine - theirs
    variances = [differences[mask].var(axis=0, ddof=1) / mask.sum() for mask in masks]
    i = int(differences[:, -1].argmax())
    return Comparison(
        np.mean([mine[mask].mean(axis=0) for mask in masks], axis=0),
        np.mean([differences[mask].mean(axis=0) for mask in masks], axis=0),
        np.sqrt(np.sum(variances, axis=0)) / len(masks),
        len(paired),
        f"{tasks[i]} at {paired[i].seed}: {mine[i, -1]:.2f} from {theirs[i, -1]:.2f}",
    )


def with_pooled(found: Mapping[str, Comparison]) -> dict[str, Comparison]:
    """With a last row for the families of real work together, if all of them are there."""
    if not all(name in found for name in REAL_WORK):
        return dict(found)
    parts = [found[name] for name in REAL_WORK]
    pooled = Comparison(
        np.mean([part.ours for part in parts], axis=0),
        np.mean([part.difference for part in parts], axis=0),
        np.linalg.norm([part.error for part in parts], axis=0) / len(parts),
        sum(part.runs for part in parts),
    )
    return {**found, "real work, pooled": pooled}


def comparison_table(found: Mapping[str, Comparison]) -> str:
    lines = [
        [
            family,
            f"{each.ours[-1]:.3f}",
            *(f"{d:+.3f} ± {e:.3f}" for d, e in zip(each.difference, each.error, strict=True)),
            each.runs,
            each.worst,
            each.verdict,
        ]
        for family, each in found.items()
    ]
    differences = "difference at 30%", "at the end"
    return table(
        ["family", "ours at the end", *differences, "runs", "worst seed", "verdict"], lines
    )
