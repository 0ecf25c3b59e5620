"""Our optimiser on each kind of problem, from any build. On real work it makes its own start."""

from typing import Any

import numpy as np

from tsrsr import AtMost, Categorical, Integer, Ordinal, Pool
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.problems.task import Point, Task
from tsrsr.benchmarks.problems.work import Work


def on_function(build: Build, task: Task, seed: int, **options: Any) -> Any:
    direction = task.directions if task.reference else "minimize"
    return build.optimizer(task.space, direction=direction, seed=seed, **options)


class _OnPool:
    def __init__(self, build: Build, work: Work, seed: int, **options: Any):
        self._names = list(work.space)
        self._optimizer = build.optimizer(Pool(work.rows.to_numpy()), seed=seed, **options)

    def ask(self, n: int) -> list[Point]:
        return [dict(zip(self._names, row, strict=True)) for row in self._optimizer.ask(n)]

    def tell(self, points: list[Point], y: Any) -> None:
        self._optimizer.tell([list(point.values()) for point in points], y)


class _ByPosition:
    """Levels as integers, for a release that has no ``Ordinal``."""

    def __init__(self, build: Build, work: Work, seed: int):
        space: dict[str, Any] = work.space
        self._levels = {name: list(space[name].choices) for name in work.ordered}
        space = space | {name: Integer(0, len(each) - 1) for name, each in self._levels.items()}
        self._optimizer = build.optimizer(space, conditions=work.conditions, seed=seed)

    def ask(self, n: int) -> list[Point]:
        self._asked = self._optimizer.ask(n)
        return [x | {n: each[x[n]] for n, each in self._levels.items()} for x in self._asked]

    def tell(self, points: list[Point], y: Any) -> None:
        self._optimizer.tell(self._asked, y)


def _is_pool(work: Work) -> bool:
    return work.rows is not None and not isinstance(next(iter(work.space.values())), Categorical)


def undeclared(build: Build, work: Work, seed: int) -> Any:
    if _is_pool(work):
        return _OnPool(build, work, seed)
    return build.optimizer(work.space, conditions=work.conditions, seed=seed)


def declared(
    build: Build,
    work: Work,
    seed: int,
    sources: Any = (),
    *,
    descriptors: str = "given",
    **options: Any,
) -> Any:
    """Our optimiser, told all that is known of the space and that the build can take."""
    if not hasattr(build.package(), "Ordinal"):
        return (_OnPool if _is_pool(work) else _ByPosition)(build, work, seed)
    if _is_pool(work) and not work.is_mixture:
        return _OnPool(build, work, seed, **options)
    space: dict[str, Any] = dict(work.space)
    for name in work.ordered:
        space[name] = Ordinal(space[name].choices, log=name in work.log_scaled)
    rng = np.random.default_rng(seed)
    for name, table in work.descriptors.items() if descriptors != "none" else ():
        if descriptors == "shuffled":
            table = table.set_axis(rng.permutation(table.index))
        space[name] = Categorical(space[name].choices, descriptors=table)
    feasible: list[Any] = [" + ".join(space) + " == 1"] if work.is_mixture else []
    if work.most_parts:
        feasible.append(AtMost(work.most_parts, list(space)))
    return build.optimizer(
        space, conditions=work.conditions, feasible=feasible, seed=seed, **options
    )


def related(build: Build, work: Work, seed: int, sources: list[Any], sign: int = 1) -> Any:
    optimizer = declared(build, work, seed)
    for source in sources:
        told = build.package().TSRSROptimizer(source.dimensions)
        told.tell([o.x for o in source.history], [sign * o.y for o in source.history])
        optimizer.learn_from(told)
    return optimizer


class WinnersFirst:
    """Tries each source's two best points, and goes on as usual."""

    def __init__(self, build: Build, work: Work, seed: int, sources: list[Any]):
        self._optimizer = declared(build, work, seed)
        self.tell = self._optimizer.tell
        ranked = [sorted(source.history, key=lambda o: o.y) for source in sources]
        winners = [history[place].x for place in range(2) for history in ranked]
        self._waiting = [x for i, x in enumerate(winners) if x not in winners[:i]]
        self._optimizer.add_pending(self._waiting)

    def ask(self, n: int) -> list[Point]:
        points, self._waiting = self._waiting[:n], self._waiting[n:]
        return points + (self._optimizer.ask(n - len(points)) if len(points) < n else [])
