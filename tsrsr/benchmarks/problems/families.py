"""The real work, by family: its tasks, and the protocol that they are run by."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from tsrsr.benchmarks.lazy import lazy
from tsrsr.benchmarks.problems.shapes import SHAPES
from tsrsr.benchmarks.problems.task import Kind
from tsrsr.benchmarks.problems.work import Work


@dataclass(frozen=True)
class Family:
    description: str
    tasks: list[str]
    budget: int  # evaluations, or with early stopping whole trainings' worth of steps
    batch_size: int = 5
    kind: Kind = "work"
    sources: dict[str, list[str]] = field(default_factory=dict)  # each task's related ones


_BUILDERS: dict[str, Callable[[Path | None], Work]] = {}


def _task(name: str, module: str, builder: str, *arguments: Any, **options: Any) -> str:
    def build(data: Path | None) -> Work:
        make = lazy(f"problems.{module}", builder, **options)
        if module in ("trained", "shapes"):
            return make(*arguments)
        if data is None or not data.is_dir():
            raise ValueError(f"{name} needs --data, the folder of measured data; got {data}.")
        return make(data, *arguments)

    _BUILDERS[name] = build
    return name


@cache
def load(name: str, data: Path | None) -> Work:
    return _BUILDERS[name](data)


def _yahpo(scenario: str, tasks: str) -> list[str]:
    name = scenario.removeprefix("rbv2_")
    return [_task(f"{name}-{t}", "yahpo", "surrogate", scenario, int(t)) for t in tasks.split()]


def _olympus(folder: str, objective: int = 0, suffix: str = "") -> str:
    return _task(folder.replace("_", "-") + suffix, "laboratory", "olympus", folder, objective)


def _related(description: str, tasks: list[str]) -> Family:
    sources = {task: (tasks * 2)[i + 1 : i + 3] for i, task in enumerate(tasks)}
    return Family(description, tasks, 20, 2, "related", sources)


_LCBENCH = _yahpo(
    "lcbench", "3945 34539 126025 126026 126029 146212 167104 167149 167152 167161 168329 189354"
)
_TREES = _yahpo("rbv2_xgboost", "11 18 151 1220 1457 1468 1475 1478")
_TREES += _yahpo("rbv2_rpart", "11 18 1468 1475")
_CURVES = [
    _task("lightgbm-cancer", "trained", "boosting", "breast_cancer"),
    _task("lightgbm-autompg", "trained", "boosting", "autompg"),
    _task("lightgbm-diabetes", "trained", "boosting", "diabetes"),
    _task("network-digits", "trained", "network", "digits"),
    _task("network-digits-errors", "trained", "network", "digits", error_rate=True),
    _task("network-autompg", "trained", "network", "autompg"),
]
_ESTIMATORS = [
    _task(name.replace("_", "-"), "trained", "estimator", name)
    for name in ("svr_diabetes", "tree_diabetes", "sgd_cancer", "knn_cancer")
]
_GRIDS = [
    _task("arylation", "laboratory", "arylation"),
    _olympus("perovskites"),
    *(_olympus("dye_lasers", *each) for each in ((0, "-peak"), (2, "-rate"))),
    *(_olympus("lnp3", *each) for each in ((0, "-loading"), (1, "-efficiency"))),
]
_SOLVENTS = [_task(f"arylation-solvent-{i}", "laboratory", "arylation", i) for i in range(4)]
_MIXTURES = [_olympus(name) for name in ("photo_pce10", "oer_plate_3496", "oer_plate_3851")]
_TABLES = [
    _task(name, "tables", "table", name)
    for name in (
        *(f"hpobench-{data}" for data in ("australian", "car", "phoneme", "segment")),
        *("hpolib-naval_propulsion", "hpolib-protein_structure", "nasbench201-cifar10"),
    )
]
_SHAPES = [_task(f"shape-{name}", "shapes", "shape", name) for name in SHAPES]

FAMILIES = {
    "yahpo": Family("YAHPO's tuning tasks", _LCBENCH + _TREES, 100),
    "trained": Family("models that are really trained", _CURVES + _ESTIMATORS, 60),
    "molecules": Family("reactions, molecules and formulations", _GRIDS, 50),
    "described": Family("arylation, whole and in each solvent", [_GRIDS[0], *_SOLVENTS], 50),
    "mixtures": Family("blends whose shares add up to 1", _MIXTURES, 50),
    "pools": Family("noisy measured pools", [_olympus("crossed_barrel"), _olympus("agnp")], 50),
    "tables": Family("tables of real trainings, with their noise", _TABLES, 50),
    "wide": Family("tables and molecules in batches of 24", _TABLES + _GRIDS, 96, 24),
    **{
        f"wide-{size}": Family(f"the same in batches of {size}", _TABLES + _GRIDS, 96, size)
        for size in (1, 4, 96)
    },
    "lcbench-curves": Family("LCBench with early stopping", _LCBENCH, 30, 1, "stopping"),
    "trained-curves": Family("trained models with early stopping", _CURVES, 30, 1, "stopping"),
    "shapes": Family("made-up curves that mislead early stopping", _SHAPES, 25, 1, "stopping"),
    "lcbench-related": _related("LCBench, after two other tasks", _LCBENCH),
    "arylation-related": _related("one solvent, after two others", _SOLVENTS),
}
