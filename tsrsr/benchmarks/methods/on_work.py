"""The methods that are run on real work. Each chooses its own first points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from tsrsr import AtMost, Categorical, Ordinal, Pool, TSRSROptimizer
from tsrsr.benchmarks.methods.catalogue import ABLATIONS
from tsrsr.benchmarks.problems.families import Kind
from tsrsr.benchmarks.problems.task import Point
from tsrsr.benchmarks.problems.work import Work


@dataclass(frozen=True)
class Entry:
    """``make(work, seed)`` gives an ask/tell object, or for early stopping an Optuna study.

    For related studies it also gets the sources, which are optimisers.
    """

    description: str
    make: Callable[..., Any]
    kinds: tuple[Kind, ...] = ("plain",)


class _OnPool:
    def __init__(self, work: Work, seed: int, make: Callable[..., TSRSROptimizer]):
        self._optimizer = optimizer = make(Pool(work.rows), seed=seed)
        self.tell = optimizer.tell

    def ask(self, n: int) -> list[Point]:
        names = self._optimizer.dimensions
        return [dict(zip(names, row, strict=True)) for row in self._optimizer.ask(n)]


def _is_pool(work: Work) -> bool:
    return work.rows is not None and not isinstance(next(iter(work.space.values())), Categorical)


def undeclared(work: Work, seed: int) -> Any:
    if _is_pool(work):
        return _OnPool(work, seed, TSRSROptimizer)
    return TSRSROptimizer(work.space, conditions=work.conditions, seed=seed)


def declared(
    work: Work,
    seed: int,
    sources: Any = (),
    *,
    descriptors: str = "given",
    make: Callable[..., TSRSROptimizer] = TSRSROptimizer,
) -> Any:
    """Our optimiser, told all that is known of the space."""
    if _is_pool(work) and not work.is_mixture:
        return _OnPool(work, seed, make)
    space: dict[str, Any] = dict(work.space)
    for name in work.ordered:
        space[name] = Ordinal(space[name].choices)
    rng = np.random.default_rng(seed)
    for name, table in work.descriptors.items() if descriptors != "none" else ():
        if descriptors == "shuffled":
            table = table.set_axis(rng.permutation(table.index))
        space[name] = Categorical(space[name].choices, descriptors=table)
    feasible: list[Any] = [" + ".join(space) + " == 1"] if work.is_mixture else []
    if work.most_parts:
        feasible.append(AtMost(work.most_parts, list(space)))
    return make(space, conditions=work.conditions, feasible=feasible, seed=seed)


def _related(work: Work, seed: int, sources: list[TSRSROptimizer], sign: int = 1) -> Any:
    optimizer = declared(work, seed)
    for source in sources:
        told = TSRSROptimizer(source.dimensions)
        told.tell([o.x for o in source.history], [sign * o.y for o in source.history])
        optimizer.learn_from(told)
    return optimizer


class _WinnersFirst:
    """Tries each source's two best points, and goes on as usual."""

    def __init__(self, work: Work, seed: int, sources: list[TSRSROptimizer]):
        self._optimizer = declared(work, seed)
        self.tell = self._optimizer.tell
        ranked = [sorted(source.history, key=lambda o: o.y) for source in sources]
        winners = [history[place].x for place in range(2) for history in ranked]
        self._waiting = [x for i, x in enumerate(winners) if x not in winners[:i]]
        self._optimizer.add_pending(self._waiting)

    def ask(self, n: int) -> list[Point]:
        points, self._waiting = self._waiting[:n], self._waiting[n:]
        return points + (self._optimizer.ask(n - len(points)) if len(points) < n else [])


def _lazy(module: str, factory: str, **options: Any) -> Callable[..., Any]:
    def make(work: Work, seed: int) -> Any:
        found = getattr(import_module(f"tsrsr.benchmarks.methods.{module}"), factory)
        return found(work, seed, **options)

    return make


def _optuna(description: str, sampler: str) -> Entry:
    return Entry(description, _lazy("optuna_on_work", "StudyPeer", sampler=sampler))


WORK_METHODS = {
    "tsrsr": Entry("TSRSROptimizer, told all that is known", declared, ("plain", "related")),
    "undeclared": Entry("the same with plain categories, and a Pool for a mixture", undeclared),
    "no-descriptors": Entry("without descriptors", partial(declared, descriptors="none")),
    "shuffled": Entry("with shuffled descriptors", partial(declared, descriptors="shuffled")),
    "tsrsr-sampler": _optuna("TSRSRSampler", "tsrsr"),
    "optuna-gp": _optuna("Optuna's GPSampler (needs torch)", "gp"),
    "optuna-tpe": _optuna("Optuna's TPESampler", "tpe"),
    "baybe": Entry("BayBE (needs baybe)", _lazy("baybe_peer", "BaybePeer")),
    "related": Entry("after learn_from", _related, ("related",)),
    "misled": Entry("with the sources upside down", partial(_related, sign=-1), ("related",)),
    "winners-first": Entry("the sources' best points first", _WinnersFirst, ("related",)),
}
WORK_METHODS |= {
    f"{sampler}+{pruner}": Entry(
        f"the {sampler} sampler with the {pruner} pruner",
        _lazy("optuna_on_work", "new_study", sampler=sampler, pruner=pruner),
        ("stopping",),
    )
    for sampler in ("tsrsr", "tpe")
    for pruner in ("tsrsr", "none", "median", "hyperband")
}
WORK_METHODS |= {
    name: Entry(f"our defaults {description}", partial(declared, make=make))
    for name, (description, make) in ABLATIONS.items()
}
