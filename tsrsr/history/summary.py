"""A run in one line, and as a table."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.history.history import History
from tsrsr.history.observations import non_dominated
from tsrsr.space import Categorical, Integer, Space
from tsrsr.support.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def value_names(n_objectives: int) -> list[str]:
    return _numbered("value", n_objectives)


def describe(history: History, directions: list[str], signs: Array) -> str:
    phrases = [
        f"{'/'.join(directions)} over {counted(history.told.shape[1], 'parameter')}",
        counted(len(history.told), "evaluation"),
        *standing(history, signs),
    ]
    if len(history.pending):
        phrases.append(f"{len(history.pending)} pending")
    return ", ".join(phrases)


def standing(history: History, signs: Array) -> list[str]:
    """Phrases such as "best 0.25" and "2 failed"."""
    results, phrases = history.results, []
    feasible = results.y[results.feasible]
    if len(feasible) and len(signs) == 1:
        phrases.append(f"best {feasible.max() * signs[0]:.6g}")
    elif len(feasible):
        phrases.append(f"{len(non_dominated(feasible))} on the Pareto front")
    elif results.succeeded.any():
        phrases.append("none feasible")
    if failed := int((~results.succeeded).sum()):
        phrases.append(f"{failed} failed")
    return phrases


def to_dataframe(history: History, space: Space, signs: Array) -> "pd.DataFrame":
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_dataframe needs pandas: pip install pandas") from error

    results = history.results
    outcome: dict[str, Any] = dict(zip(value_names(len(signs)), (results.y * signs).T, strict=True))
    if not np.isnan(results.noise_std).all():
        outcome.update(zip(_numbered("noise_std", len(signs)), results.noise_std.T, strict=True))
    if results.constraints.shape[1]:
        outcome |= {f"constraint_{j}": column for j, column in enumerate(results.constraints.T)}
        outcome["feasible"] = results.feasible
    outcome |= {"failed": ~results.succeeded, "error": pd.Series(history.errors, dtype=object)}

    columns = {}
    for (name, dimension), codes in zip(space.dimensions.items(), history.told.T, strict=True):
        if isinstance(dimension, Categorical):
            # As objects, so that pandas turns neither None into NaN nor 1 into 1.0.
            values = [np.nan if np.isnan(code) else dimension.choices[int(code)] for code in codes]
            columns[name] = pd.Series(values, dtype=object)
        elif isinstance(dimension, Integer):
            columns[name] = pd.Series(codes).astype("Int64" if np.isnan(codes).any() else "int64")
        else:
            columns[name] = pd.Series(codes, copy=True)
    for name, column in outcome.items():
        columns[_unused(name, columns)] = column
    return pd.DataFrame(columns)


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{j}" for j in range(count)]


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    return _unused(name + "_", taken) if name in taken else name
