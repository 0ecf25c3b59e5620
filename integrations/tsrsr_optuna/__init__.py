"""TS-RSR as an Optuna sampler: ``optuna.create_study(sampler=TSRSRSampler(seed=0))``."""

import sys

try:
    import optuna  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "optuna":
        raise
    raise ModuleNotFoundError(
        "tsrsr_optuna needs Optuna, which comes with the extra tsrsr[optuna]. "
        'In a checkout of tsrsr, run: pip install ".[optuna]"',
        name="optuna",
    ) from error

from tsrsr import legacy
from tsrsr.support.versions import publish
from tsrsr_optuna.pruner import TSRSRPruner
from tsrsr_optuna.sampler import TSRSRSampler

__all__ = ["TSRSRPruner", "TSRSRSampler"]

publish(globals())
legacy.install(sys.modules[__name__])
