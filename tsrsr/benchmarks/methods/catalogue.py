"""Every benchmarked method, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from tsrsr import GaussianProcess, TSRSROptimizer
from tsrsr.benchmarks.methods import baselines
from tsrsr.benchmarks.problems.catalogue import PAPER_NOISE
from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import (
    Method,
    MethodFactory,
    Point,
    Problem,
    Task,
    random_points,
)
from tsrsr.gp.fitting import OPTIONAL_TERMS
from tsrsr.search.rule import Rule, ts_rsr


@dataclass(frozen=True)
class Entry:
    description: str
    make: MethodFactory
    supports: Callable[[Problem], bool] = lambda problem: True


class RandomSearch:
    def __init__(self, task: Task, seed: int) -> None:
        self._space = task.space
        self._rng = np.random.default_rng(seed)

    def ask(self, n: int) -> list[Point]:
        return random_points(self._space, n, self._rng)

    def tell(self, points: list[Point], y: Array, *, constraints: Array | None) -> None:
        pass


def ours(**options: Any) -> MethodFactory:
    """TSRSROptimizer with the given keyword options."""

    def make(task: Task, seed: int) -> Method:
        direction: Any = task.directions if task.reference else "minimize"
        return TSRSROptimizer(task.space, direction=direction, seed=seed, **options)

    return make


def _altered(description: str, constant: str, value: object) -> Entry:
    """Our defaults with one internal constant replaced, for parts that have no option."""

    class Altered(TSRSROptimizer):
        def ask(self, *args: Any, **options: Any) -> Any:
            with patch(f"tsrsr.{constant}", value):
                return super().ask(*args, **options)

    return Entry(description, lambda task, seed: Altered(task.space, seed=seed), _plain)


def _without_term(description: str, hyperparameter: str) -> Entry:
    rest = {names: most for names, most in OPTIONAL_TERMS.items() if hyperparameter not in names}
    return _altered(f"our defaults without {description}", "gp.fitting.OPTIONAL_TERMS", rest)


def with_rule(rule: Rule, space: Any, **options: Any) -> TSRSROptimizer:
    """An optimiser with our model and candidates, and another rule."""
    optimizer = TSRSROptimizer(space, **options)
    optimizer.internals.search.rule = rule
    return optimizer


def _paper(description: str, rule: Rule, **changes: Any) -> Entry:
    """A rule on the paper's fixed model of the problem."""

    def make(task: Task, seed: int) -> Method:
        assert task.paper_model is not None
        model = GaussianProcess(**task.paper_model | changes, noise_std=PAPER_NOISE, learn=False)
        return with_rule(rule, task.space, seed=seed, n_initial=0, model=model, restarts=False)

    return Entry(description, make, lambda problem: bool({"paper", "moved"} & set(problem.suites)))


def _lazy(module: str, factory: str) -> MethodFactory:
    """A factory whose module, with its optional dependency, is imported on first use."""
    return lambda *args: getattr(import_module(f"tsrsr.benchmarks.methods.{module}"), factory)(
        *args
    )


def _plain(problem: Problem) -> bool:
    return not {"constrained", "multi"} & set(problem.suites)


METHODS = {
    "tsrsr": Entry("TSRSROptimizer with its defaults", ours()),
    "optuna-gp": Entry("Optuna's GPSampler (needs torch)", _lazy("optuna_peers", "gp_sampler")),
    "botorch": Entry(
        "BoTorch's qLogEI (needs botorch)", _lazy("botorch_peer", "BotorchPeer"), _plain
    ),
    "skopt": Entry("scikit-optimize's GP optimiser", _lazy("skopt_peer", "SkoptPeer"), _plain),
    "optuna-tpe": Entry("Optuna's TPESampler", _lazy("optuna_peers", "tpe")),
    "random": Entry("uniform random search", RandomSearch),
    "paper-tsrsr": _paper("plain TS-RSR on the paper's fixed kernel", ts_rsr),
    "paper-ts": _paper("batch Thompson sampling", baselines.thompson),
    "paper-bucb": _paper("batch upper confidence bound", baselines.bucb),
    "paper-ucbpe": _paper("UCB, then pure exploration", baselines.ucb_pe),
    "paper-ei": _paper("kriging-believer expected improvement", baselines.kriging_believer),
    "paper-sp": _paper("stochastic (Boltzmann) policy on EI", baselines.stochastic_policy),
    "paper-dppts": _paper("Thompson sampling diversified by a DPP", baselines.dpp_thompson),
    "fixed-matern52": _paper("paper-tsrsr with Matérn-5/2", ts_rsr, kernel="matern52"),
    "no-restarts": Entry("our defaults with restarts=False", ours(restarts=False)),
    "no-warp": Entry("our defaults with warp=False", ours(model=GaussianProcess(warp=False))),
    "matern52-only": Entry(
        "our defaults with kernel='matern52'", ours(model=GaussianProcess(kernel="matern52"))
    ),
    "no-quadratic": _without_term("the quadratic term", "bowl_variance"),
    "no-shear": _without_term("the shear", "shear"),
    "no-additive": _without_term("the additive term", "additive_variance"),
    "no-polish": _altered(
        "our defaults without polishing picks", "search.batch.POLISH_EVALUATIONS", 1
    ),
    "exact-model": _altered("our defaults with no approximation", "gp.model.EXACT_LIMIT", 10**9),
}
GROUPS = {
    "peers": ["optuna-gp", "botorch", "skopt", "optuna-tpe", "random"],
    "paper": [name for name in METHODS if name.startswith("paper-")],
    "ablations": [*(name for name in METHODS if name.startswith("no-")), "matern52-only"],
}
