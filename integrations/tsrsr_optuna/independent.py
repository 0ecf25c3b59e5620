"""Values chosen without the model, which must differ between workers that share a seed."""

from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial

_MAX_SKIPPED = 1000


class Leapfrog:
    """Draws from a sampler as if this worker had run every trial, and keeps its own draws.

    Workers whose samplers share a seed thus take different parts of the one stream.
    """

    def __init__(self, sampler: BaseSampler):
        self.sampler = sampler
        self.last_drawn: dict[str, int] = {}

    def draw(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> Any:
        skipped = max(trial.number - self.last_drawn.get(name, -1) - 1, 0)
        self.last_drawn[name] = trial.number
        for _ in range(skipped % _MAX_SKIPPED):
            self.sampler.sample_independent(study, trial, name, distribution)
        return self.sampler.sample_independent(study, trial, name, distribution)
