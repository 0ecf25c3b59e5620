"""Every benchmarked method, by name, for test functions and real work alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tsrsr import GaussianProcess
from tsrsr.benchmarks.lazy import lazy
from tsrsr.benchmarks.methods import baselines, ours
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.problems.catalogue import PAPER_NOISE
from tsrsr.benchmarks.problems.task import Kind, Point, Task, random_points
from tsrsr.search.rule import ts_rsr
from tsrsr.support.arrays import Array

Maker = Callable[..., Any]


@dataclass(frozen=True)
class Entry:
    """``makers`` has a function of (build, task, seed) for each kind of problem that it can run.

    It gives an ask/tell object, or for early stopping an Optuna study. For related studies it also
    gets the sources, which are optimisers.
    """

    description: str
    makers: Mapping[Kind, Maker]


class RandomSearch:
    def __init__(self, task: Task, seed: int) -> None:
        self._space = task.space
        self._rng = np.random.default_rng(seed)

    def ask(self, n: int) -> list[Point]:
        return random_points(self._space, n, self._rng)

    def tell(self, points: list[Point], y: Array, *, constraints: Array | None) -> None:
        pass


def _on_functions(make: Maker, *, extended: bool = True) -> dict[Kind, Maker]:
    makers: dict[Kind, Maker] = {"function": make, "paper": make}
    return makers | {"extended": make} if extended else makers


def _peer(make: Maker) -> Maker:
    return lambda build, task, seed: make(task, seed)


def _study(sampler: str, **options: Any) -> dict[Kind, Maker]:
    return {"work": lazy("methods.optuna_on_work", "StudyPeer", sampler=sampler, **options)}


def _ours(changes: Mapping[str, Any], **options: Any) -> dict[Kind, Maker]:
    """Our optimiser, with these changes to its configuration and these options."""

    def make(maker: Maker, build: Build, *arguments: Any) -> Any:
        return maker(build.changed(**changes), *arguments, **options)

    return _on_functions(partial(make, ours.on_function)) | {"work": partial(make, ours.declared)}


def _paper(description: str, rule: Callable[..., None], **changes: Any) -> Entry:
    """A rule on the paper's fixed model of the problem."""

    def make(build: Build, task: Task, seed: int) -> Any:
        assert task.paper_model is not None
        model = GaussianProcess(**task.paper_model | changes, noise_std=PAPER_NOISE, learn=False)
        build = build.changed(rule=rule, n_initial=0)
        return build.optimizer(task.space, seed=seed, model=model, restarts=False)

    return Entry(description, {"paper": make})


_ABLATIONS = {
    name: Entry(f"our defaults {description}", makers)
    for name, description, makers in [
        ("no-restarts", "with restarts=False", _ours({}, restarts=False)),
        ("no-warp", "with warp=False", _ours({}, model=GaussianProcess(warp=False))),
        ("matern52-only", "with that kernel", _ours({}, model=GaussianProcess(kernel="matern52"))),
        ("no-quadratic", "without the quadratic term", _ours({"quadratic_features": 0})),
        ("no-shear", "without the shear", _ours({"shear_features": 0})),
        ("no-additive", "without the additive term", _ours({"additive_features": 0})),
        ("no-main-effects", "without main effects", _ours({"main_effects": False})),
        ("no-outliers", "believing every reading", _ours({"robust": False})),
        ("no-polish", "without polishing picks", _ours({"polish_evaluations": 1})),
    ]
}
METHODS = {
    "tsrsr": Entry(
        "TSRSROptimizer with its defaults, told all that is known",
        _ours({}) | {"related": ours.declared},
    ),
    "tsrsr-sampler": Entry("TSRSRSampler", _study("tsrsr")),
    "optuna-gp": Entry(
        "Optuna's GPSampler (needs torch)",
        _on_functions(_peer(lazy("methods.optuna_peers", "gp_sampler"))) | _study("gp"),
    ),
    "botorch": Entry(
        "BoTorch's qLogEI (needs botorch)",
        _on_functions(_peer(lazy("methods.botorch_peer", "BotorchPeer")), extended=False),
    ),
    "skopt": Entry(
        "scikit-optimize's GP optimiser",
        _on_functions(_peer(lazy("methods.skopt_peer", "SkoptPeer")), extended=False),
    ),
    "optuna-tpe": Entry(
        "Optuna's TPESampler",
        _on_functions(_peer(lazy("methods.optuna_peers", "tpe"))) | _study("tpe"),
    ),
    "gp-ordered": Entry("GPSampler, with levels as integers", _study("gp", in_order=True)),
    "tpe-ordered": Entry("TPESampler, with levels as integers", _study("tpe", in_order=True)),
    "baybe": Entry("BayBE (needs baybe)", {"work": _peer(lazy("methods.baybe_peer", "BaybePeer"))}),
    "random": Entry("uniform random search", _on_functions(_peer(RandomSearch))),
    "paper-tsrsr": _paper("plain TS-RSR on the paper's fixed kernel", ts_rsr),
    "paper-ts": _paper("batch Thompson sampling", baselines.thompson),
    "paper-bucb": _paper("batch upper confidence bound", baselines.bucb),
    "paper-ucbpe": _paper("UCB, then pure exploration", baselines.ucb_pe),
    "paper-ei": _paper("kriging-believer expected improvement", baselines.kriging_believer),
    "paper-sp": _paper("stochastic (Boltzmann) policy on EI", baselines.stochastic_policy),
    "paper-dppts": _paper("Thompson sampling diversified by a DPP", baselines.dpp_thompson),
    "fixed-matern52": _paper("paper-tsrsr with Matérn-5/2", ts_rsr, kernel="matern52"),
    **_ABLATIONS,
    "exact-model": Entry("our defaults with no approximation", _ours({"exact_limit": 10**9})),
    "undeclared": Entry(
        "with plain categories, and a Pool for a mixture", {"work": ours.undeclared}
    ),
    "no-descriptors": Entry(
        "without descriptors", {"work": partial(ours.declared, descriptors="none")}
    ),
    "shuffled": Entry(
        "with shuffled descriptors", {"work": partial(ours.declared, descriptors="shuffled")}
    ),
    "related": Entry("after learn_from", {"related": ours.related}),
    "misled": Entry("with the sources upside down", {"related": partial(ours.related, sign=-1)}),
    "winners-first": Entry("the sources' best points first", {"related": ours.WinnersFirst}),
}
METHODS |= {
    f"{sampler}+{pruner}": Entry(
        f"the {sampler} sampler with the {pruner} pruner",
        {"stopping": lazy("methods.optuna_on_work", "new_study", sampler=sampler, pruner=pruner)},
    )
    for sampler in ("tsrsr", "tpe")
    for pruner in ("tsrsr", "none", "median", "hyperband")
}
GROUPS = {
    "peers": ["optuna-gp", "botorch", "skopt", "optuna-tpe", "random"],
    "paper": [name for name in METHODS if name.startswith("paper-")],
    "ablations": list(_ABLATIONS),
}
