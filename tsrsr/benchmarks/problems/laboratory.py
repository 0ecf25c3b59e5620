"""Chemistry and materials: Shields and others' direct arylation, and sets from Olympus."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tsrsr import Categorical, Real
from tsrsr.benchmarks.problems.task import Point, Space
from tsrsr.benchmarks.problems.work import Work
from tsrsr.support.arrays import Array

_DFT_FILES = {"base": "base_dft", "ligand": "ligand-random_dft", "solvent": "solvent_dft"}


def _grid(rows: pd.DataFrame, loss: Any, descriptors: dict[str, Any]) -> Work:
    """A set in which every combination was measured."""
    space: Space = {name: Categorical(sorted(set(column))) for name, column in rows.items()}
    losses = dict(zip(rows.itertuples(index=False, name=None), loss, strict=True))
    return Work(
        space,
        lambda points: np.array([losses[tuple(p[name] for name in space)] for p in points]),
        len(rows),
        rows=rows,
        ordered=tuple(rows.select_dtypes("number")),
        descriptors=descriptors,
    )


def _nearest(rows: pd.DataFrame, loss: Any, step: float | None, **more: Any) -> Work:
    """A set in which a point gets the value of the nearest one measured."""
    measured = rows.assign(loss=loss).groupby(list(rows), as_index=False, sort=False).mean()
    rows, losses = measured[list(rows)].astype(float), measured["loss"].to_numpy()
    space: Space = {name: Real(c.min(), c.max(), step=step) for name, c in rows.items()}
    width, table = (rows.max() - rows.min()).to_numpy(), rows.to_numpy()

    def evaluate(points: list[Point]) -> Array:
        wanted = np.array([[point[name] for name in space] for point in points])
        return losses[[(((table - x) / width) ** 2).sum(axis=1).argmin() for x in wanted]]

    return Work(space, evaluate, len(rows), rows=rows, **more)


def arylation(data: Path, solvent: int | None = None) -> Work:
    """The whole set, or the reactions in one of its four solvents."""
    folder = data / "lab" / "direct_arylation"
    table = pd.read_csv(folder / "data.csv", index_col="entry")
    table.columns = ["base", "ligand", "solvent", "concentration", "heat", "yield"]
    if solvent is not None:
        table = table[table["solvent"] == sorted(set(table["solvent"]))[solvent]]
        table = table.drop(columns="solvent")
    descriptors = {
        name: pd.read_csv(folder / f"{file}.csv", index_col=f"{name}_SMILES")
        for name, file in _DFT_FILES.items()
        if name in table
    }
    return _grid(table.drop(columns="yield"), -table["yield"], descriptors)


def olympus(data: Path, name: str, objective: int = 0) -> Work:
    folder = data / "lab" / name
    config = json.loads((folder / "config.json").read_text())
    names = [each["name"] for each in config["parameters"]]
    table = pd.read_csv(folder / "data.csv", header=None)
    rows = table.iloc[:, : len(names)].set_axis(names, axis=1)
    maximised = np.atleast_1d(config["default_goal"])[objective] == "maximize"
    loss = table[len(names) + objective] * (-1 if maximised else 1)
    if config["constraints"]["parameters"] == "simplex":
        in_tenths = np.allclose(rows, rows.round(1))
        parts = int((rows > 0).sum(axis=1).max())
        most = parts if parts < len(names) else None
        return _nearest(rows, loss, 0.1 if in_tenths else None, is_mixture=True, most_parts=most)
    if config["parameters"][0]["type"] == "continuous":
        return _nearest(rows, loss, None)
    descriptors = {}
    if (folder / "descriptors.csv").exists():
        long = pd.read_csv(folder / "descriptors.csv", names=["of", "choice", "name", "value"])
        descriptors = {
            parameter: part.pivot(index="choice", columns="name", values="value")
            for parameter, part in long.groupby("of")
        }
    return _grid(rows, loss, descriptors)
