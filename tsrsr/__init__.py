"""Batch Bayesian optimisation with the TS-RSR rule."""

import sys

from tsrsr import legacy, plots
from tsrsr.gp.settings import GaussianProcess
from tsrsr.history.observations import Observation
from tsrsr.history.targets import CloseTo
from tsrsr.journal import JournalError
from tsrsr.optimizer import TSRSROptimizer
from tsrsr.run import minimize
from tsrsr.space import AtMost, Categorical, Integer, Never, Ordinal, Pool, Real
from tsrsr.support.versions import _rebuild, publish  # noqa: F401

__all__ = [
    "AtMost",
    "Categorical",
    "CloseTo",
    "GaussianProcess",
    "Integer",
    "JournalError",
    "Never",
    "Observation",
    "Ordinal",
    "Pool",
    "Real",
    "TSRSROptimizer",
    "minimize",
    "plots",
]

publish(globals())
legacy.install(sys.modules[__name__])


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module 'tsrsr' has no attribute {name!r}")
    from importlib.metadata import version  # Reading metadata would slow every import.

    return version("tsrsr")
