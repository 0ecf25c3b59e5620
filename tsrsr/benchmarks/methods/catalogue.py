"""Every benchmarked method, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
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


def ours(optimizer: Callable[..., TSRSROptimizer] = TSRSROptimizer) -> MethodFactory:
    def make(task: Task, seed: int) -> Method:
        direction: Any = task.directions if task.reference else "minimize"
        return optimizer(task.space, direction=direction, seed=seed)

    return make


def _altered(constant: str, value: object) -> type[TSRSROptimizer]:
    """Our defaults with one internal constant replaced, for parts that have no option."""

    class Altered(TSRSROptimizer):
        def ask(self, *args: Any, **options: Any) -> Any:
            with patch(f"tsrsr.{constant}", value):
                return super().ask(*args, **options)

    return Altered


def _without_term(hyperparameter: str) -> type[TSRSROptimizer]:
    rest = {names: most for names, most in OPTIONAL_TERMS.items() if hyperparameter not in names}
    return _altered("gp.fitting.OPTIONAL_TERMS", rest)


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


def _with_model(**settings: Any) -> Callable[..., TSRSROptimizer]:
    return partial(TSRSROptimizer, model=GaussianProcess(**settings))


ABLATIONS: dict[str, tuple[str, Callable[..., TSRSROptimizer]]] = {
    "no-restarts": ("with restarts=False", partial(TSRSROptimizer, restarts=False)),
    "no-warp": ("with warp=False", _with_model(warp=False)),
    "matern52-only": ("with kernel='matern52'", _with_model(kernel="matern52")),
    "no-quadratic": ("without the quadratic term", _without_term("bowl_variance")),
    "no-shear": ("without the shear", _without_term("shear")),
    "no-additive": ("without the additive term", _without_term("additive_variance")),
    "no-main-effects": ("without main effects", _altered("gp.fitting.MAIN_EFFECTS", ())),
    "no-outliers": ("believing every reading", _altered("gp.fitting.ROBUST", False)),
    "no-polish": ("without polishing picks", _altered("search.batch.POLISH_EVALUATIONS", 1)),
}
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
    **{
        name: Entry(f"our defaults {description}", ours(optimizer))
        for name, (description, optimizer) in ABLATIONS.items()
    },
    "exact-model": Entry(
        "our defaults with no approximation", ours(_altered("gp.model.EXACT_LIMIT", 10**9))
    ),
}
GROUPS = {
    "peers": ["optuna-gp", "botorch", "skopt", "optuna-tpe", "random"],
    "paper": [name for name in METHODS if name.startswith("paper-")],
    "ablations": list(ABLATIONS),
}
