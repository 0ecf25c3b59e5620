"""An optimiser, with the names that its user has for its results and rows."""

from argparse import Namespace
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from tsrsr.history.summary import value_names
from tsrsr.journal.errors import MissingFeasibleError
from tsrsr.optimizer import TSRSROptimizer, view_of
from tsrsr.sheets.experiment import Experiment, read_experiment
from tsrsr.sheets.results_file import ResultsFile
from tsrsr.sheets.table import tell


@dataclass(frozen=True)
class Study:
    title: str
    optimizer: TSRSROptimizer
    objectives: list[str]
    unit: str  # what the numbers below count: "row" or "evaluation"
    numbers: list[int]  # of the observations
    pending_numbers: list[int] | None
    limits: list[str] = field(default_factory=list)
    limited: dict[str, Any] = field(default_factory=dict)  # their columns, by observation


def open_sheet(arguments: Namespace) -> tuple[Study, Experiment, ResultsFile]:
    path = arguments.experiment
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".jsonl"):
        raise ValueError(f"{path} is not an experiment file. Name the .toml file first.")
    experiment = read_experiment(path)
    seed = experiment.arguments.get("seed", 0) if arguments.seed is None else arguments.seed
    try:
        optimizer = TSRSROptimizer(experiment.space, **experiment.arguments | {"seed": seed})
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None
    stated = {each.name: getattr(arguments, each.name) for each in fields(experiment.options)}
    options = replace(experiment.options, **{k: v for k, v in stated.items() if v is not None})
    outputs = experiment.outputs
    file = ResultsFile(arguments.results, view_of(optimizer).space, outputs, options)
    title, names = experiment.title or arguments.results.name, list(outputs.objectives)
    study = Study(title, optimizer, names, "row", [], [], [str(each) for each in outputs.limits])
    if (runs := file.runs) is not None:
        tell(optimizer.internals, runs, outputs, options.allow_outside)
        study = replace(
            study,
            numbers=runs.rows[~runs.pending].tolist(),
            pending_numbers=runs.rows[runs.pending].tolist(),
            limited={n: runs.values[n][~runs.pending] for n in outputs.measured if n not in names},
        )
    return study, experiment, file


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
        list(range(1, len(view.history.results) + 1)),
        None,
        [f"{name} <= 0" for name in limited],
        limited,
    )
