"""The scoreboard's families, and the runs that each is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from tsrsr.benchmarks.measuring.runner import Job, WorkJob, plan, plan_work
from tsrsr.benchmarks.measuring.work_protocol import RANDOM
from tsrsr.benchmarks.problems.catalogue import SUITES
from tsrsr.benchmarks.problems.families import FAMILIES


@dataclass(frozen=True)
class Row:
    """A family of real work or some suites of functions, the number of seeds, and our method."""

    sources: str
    seeds: int
    method: str = "tsrsr"

    @property
    def is_work(self) -> bool:
        return self.sources in FAMILIES

    @property
    def takes_config(self) -> bool:
        """The Optuna sampler makes optimisers of its own, with the default configuration."""
        return self.method in ("tsrsr", "related")

    def jobs(self, first_seed: int = 0, scale: float = 1.0) -> Sequence[Job | WorkJob]:
        seeds = range(first_seed, first_seed + max(2, round(self.seeds * scale)))
        if self.is_work:
            jobs = plan_work([self.sources], [self.method], seeds)
            return [job for job in jobs if job.method != RANDOM]
        problems = [name for suite in self.sources.split() for name in SUITES[suite]]
        return plan(problems, [self.method], seeds)

    def references(self) -> list[WorkJob]:
        """Random search's expectations, which are the units of regret on real work."""
        return plan_work([self.sources], [], range(0)) if self.is_work else []


BOARD = {
    "yahpo": Row("yahpo", 12),
    "trained": Row("trained", 16),
    "molecules": Row("molecules", 60),
    "mixtures": Row("mixtures", 60),
    "pools": Row("pools", 60),
    "tables": Row("tables", 80),
    "wide": Row("wide", 24),
    "sampler": Row("tables", 16, "tsrsr-sampler"),
    "stopping": Row("lcbench-curves", 4, "tsrsr+tsrsr"),
    "median-pruner": Row("lcbench-curves", 4, "tsrsr+median"),
    "shapes": Row("shapes", 8, "tsrsr+tsrsr"),
    "related": Row("lcbench-related", 6, "related"),
    "paper": Row("named", 20),
    "practical": Row("practical", 20),
    "unaided": Row("unaided-practical", 20),
    "constraints": Row("constrained unaided-constrained", 20),
    "objectives": Row("multi unaided-multi", 30),
    "noise": Row("noise", 30),
    "wrong-readings": Row("wrong", 30),
}
# The families that the last row of each table pools.
REAL_WORK = ("yahpo", "trained", "molecules", "mixtures", "pools", "tables")
