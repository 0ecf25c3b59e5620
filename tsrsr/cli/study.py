"""An optimiser, with the names that its user has for its results and rows."""

from argparse import Namespace
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tsrsr.history.summary import value_names
from tsrsr.journal.errors import MissingFeasibleError
from tsrsr.optimizer import TSRSROptimizer, view_of
from tsrsr.sheets.account import account_of
from tsrsr.sheets.experiment import Experiment, read_experiment
from tsrsr.sheets.plates import open_files
from tsrsr.sheets.results_file import ResultsFile
from tsrsr.sheets.spelling import spans
from tsrsr.sheets.table import tell


class Place(NamedTuple):
    """Where a run is recorded."""

    file: str  # empty if there is only one
    number: int

    def __str__(self) -> str:
        return f"{self.number} of {self.file}" if self.file else str(self.number)


@dataclass(frozen=True)
class Study:
    title: str
    optimizer: TSRSROptimizer
    objectives: list[str]
    unit: str  # what the places count: "row" or "evaluation"
    places: list[Place]  # of the observations
    pending_places: list[Place] | None
    limits: list[str] = field(default_factory=list)
    limited: dict[str, Any] = field(default_factory=dict)  # their columns, by observation
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # of the objectives
    reading: list[str] = field(default_factory=list)  # what was read, and what was left out

    def spans(self, observations: Iterable[int]) -> str:
        places = sorted({self.places[i] for i in observations})
        return " and ".join(
            spans(self.unit, [place.number for place in group]) + f" of {file}" * bool(file)
            for file, group in groupby(places, key=lambda place: place.file)
        )


def open_sheets(arguments: Namespace) -> tuple[Study, Experiment, ResultsFile]:
    """With the last results file, which is the one that new runs go to and may be missing."""
    path = arguments.experiment
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".jsonl"):
        raise ValueError(
            f"{path} is not an experiment file. Name the .toml file first; tsrsr init drafts one."
        )
    experiment = read_experiment(path)
    seed = experiment.arguments.get("seed", 0) if arguments.seed is None else arguments.seed
    try:
        optimizer = TSRSROptimizer(experiment.space, **experiment.arguments | {"seed": seed})
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None
    stated = {each.name: getattr(arguments, each.name) for each in fields(experiment.options)}
    options = replace(experiment.options, **{k: v for k, v in stated.items() if v is not None})
    outputs, space = experiment.outputs, view_of(optimizer).space
    files = open_files(arguments.results, space, outputs, options, experiment.pool_file)
    sheets = {str(file.path) * (len(files) > 1): file.runs for file in files if file.runs}
    tell(optimizer.internals, list(sheets.values()), outputs, options.allow_outside)

    def places(*, pending: bool) -> list[Place]:
        rows = {name: runs.rows[runs.pending == pending].tolist() for name, runs in sheets.items()}
        return [Place(name, row) for name in rows for row in rows[name]]

    study = Study(
        experiment.title or ", ".join(file.path.name for file in files),
        optimizer,
        list(outputs.objectives),
        "row",
        places(pending=False),
        places(pending=True),
        [str(each) for each in outputs.limits],
        {
            name: [value for runs in sheets.values() for value in runs.values[name][~runs.pending]]
            for name in outputs.measured[len(outputs.objectives) :]
        },
        outputs.ranges,
        [line for runs in sheets.values() for line in account_of(runs, outputs)],
    )
    return study, experiment, files[-1]


def open_journal(path: Path) -> Study:
    if path.suffix.lower() in (".toml", ".csv", ".tsv", ".xlsx"):
        raise ValueError(
            f"{path} is not a journal. Name both files, as in: experiment.toml results.csv"
        )
    try:
        optimizer = TSRSROptimizer.load(path)
    except MissingFeasibleError:
        # The function only filters suggestions, and none are made here.
        optimizer = TSRSROptimizer.load(path, feasible=lambda point: True)
    view = view_of(optimizer)
    measured = np.transpose(view.history.results.constraints)
    limited = {f"constraint_{j}": column for j, column in enumerate(measured)}
    return Study(
        path.name,
        optimizer,
        value_names(len(view.directions)),
        "evaluation",
        [Place("", i + 1) for i in range(len(view.history.results))],
        None,
        [f"{name} <= 0" for name in limited],
        limited,
    )
