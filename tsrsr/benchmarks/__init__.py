"""Test functions, and the benchmark suite behind ``python -m tsrsr.benchmarks``.

Each name here builds a `BenchmarkFunction`, which needs numpy and scipy alone.
"""

from tsrsr.benchmarks.problems.functions import (
    BenchmarkFunction,
    ackley,
    bird,
    branin,
    gp_prior,
    griewank,
    hartmann6,
    levy,
    michalewicz,
    rastrigin,
    rosenbrock,
)

__all__ = [
    "BenchmarkFunction",
    "ackley",
    "bird",
    "branin",
    "gp_prior",
    "griewank",
    "hartmann6",
    "levy",
    "michalewicz",
    "rastrigin",
    "rosenbrock",
]
