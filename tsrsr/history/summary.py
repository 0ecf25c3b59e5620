"""A run in one line, and as a table."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.history.history import History
from tsrsr.history.targets import Direction
from tsrsr.space import Integer, Ordinal, Space
from tsrsr.space.pool import PoolSpace
from tsrsr.support.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def value_names(n_objectives: int) -> list[str]:
    return _numbered("value", n_objectives)


def describe(history: History, directions: list[Direction], signs: Array, start: int | None) -> str:
    phrases = [
        f"{'/'.join(map(str, directions))} over {counted(history.told.shape[1], 'parameter')}",
        counted(len(history.told), "evaluation"),
        *standing(history, signs, start),
    ]
    if len(history.pending):
        phrases.append(f"{len(history.pending)} pending")
    return ", ".join(phrases)


def standing(history: History, signs: Array, start: int | None) -> list[str]:
    """Phrases such as "best 0.25" and "2 failed". ``start`` is the row of the user's own start."""
    results, phrases = history.results, []
    front, y = history.front, results.y[:, 0] * signs[0]
    if len(front) and len(signs) == 1:
        phrases.append(f"best {y[front[0]]:.6g}")
        phrases += [] if start is None else [f"start {y[start]:.6g}"]
    elif len(front):
        phrases.append(f"{len(front)} on the Pareto front")
    elif (results.succeeded & ~history.withdrawn).any():
        phrases.append("none feasible")
    marks = {"failed": history.failed, **_marks(history)}
    return phrases + [f"{rows.sum()} {mark}" for mark, rows in marks.items() if rows.any()]


def _marks(history: History) -> dict[str, Array]:
    return {
        "stopped": history.stopped,
        "withdrawn": history.withdrawn,
        "outside": history.ended.outside,
    }


def to_dataframe(history: History, space: Space, signs: Array) -> "pd.DataFrame":
    pd, results = _pandas("to_dataframe"), history.results
    outcome: dict[str, Any] = dict(zip(value_names(len(signs)), (results.y * signs).T, strict=True))
    if not np.isnan(results.noise_std).all():
        outcome.update(zip(_numbered("noise_std", len(signs)), results.noise_std.T, strict=True))
    if results.constraints.shape[1]:
        outcome |= {f"constraint_{j}": column for j, column in enumerate(results.constraints.T)}
        outcome["feasible"] = results.feasible
    if not np.isnan(history.costs).all():
        outcome["cost"] = history.costs.copy()
    outcome["failed"] = results.failed & ~history.stopped
    outcome["error"] = pd.Series(history.errors, dtype=object)
    outcome |= {mark: rows.copy() for mark, rows in _marks(history).items() if rows.any()}

    columns = _parameter_columns(pd, space, history.told)
    for name in history.dropped:
        columns[name] = pd.Series([(e or {}).get(name, np.nan) for e in history.ended.extras])
    for name, column in outcome.items():
        columns[_unused(name, columns)] = column
    return pd.DataFrame(columns)


def points_frame(space: Space, codes: Array) -> "pd.DataFrame":
    """A pool's rows keep their index, and their whole numbers and flags."""
    pd = _pandas("as_frame=True")
    frame = pd.DataFrame(_parameter_columns(pd, space, codes))
    if isinstance(space, PoolSpace):
        pool, positions = space.pool, space.positions(space.to_unit(codes))
        labels = positions if pool.index is None else pool.index[positions]
        frame.index = pd.Index(list(labels)).set_names(pool.index_names)
        frame = frame.astype(pool.dtypes)
    return frame


def _pandas(user: str) -> Any:
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(f"{user} needs pandas: pip install pandas") from error
    return pd


def _parameter_columns(pd: Any, space: Space, points: Array) -> dict[str, Any]:
    columns = {}
    for j, (name, dimension) in enumerate(space.dimensions.items()):
        codes, encoder = points[:, j], space.encoders[j]
        if isinstance(dimension, Ordinal) or not space.numeric[j]:
            values = [np.nan if np.isnan(code) else encoder.value(code) for code in codes]
            # As objects, so that pandas turns neither None into NaN nor 1 into 1.0.
            columns[name] = pd.Series(values, dtype=None if space.numeric[j] else object)
        elif isinstance(dimension, Integer) and not np.nan_to_num(codes % 1).any():
            columns[name] = pd.Series(codes).astype("Int64" if np.isnan(codes).any() else "int64")
        else:
            columns[name] = pd.Series(codes, copy=True)
    return columns


def _numbered(name: str, count: int) -> list[str]:
    return [name] if count == 1 else [f"{name}_{j}" for j in range(count)]


def _unused(name: str, taken: Mapping[str, Any]) -> str:
    return _unused(name + "_", taken) if name in taken else name
