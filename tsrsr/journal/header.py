"""The problem and the options, as a journal stores them."""

from __future__ import annotations

import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from tsrsr.gp.settings import GaussianProcess
from tsrsr.journal.errors import JournalError
from tsrsr.journal.lines import Record
from tsrsr.journal.values import from_json, to_json
from tsrsr.reading.options import Options
from tsrsr.space import Categorical, Integer, Pool, Real, Space
from tsrsr.space.dimensions import Dimension
from tsrsr.space.encoders import encoder_of
from tsrsr.space.pool import PoolSpace

_RANGES: dict[str, type[Real] | type[Integer]] = {"real": Real, "integer": Integer}


def space_to_json(space: Space) -> Record:
    if isinstance(space, PoolSpace):
        return {"form": "pool", "names": space.names, "rows": space.pool.rows.tolist()}
    stored: Record = {
        "form": "named" if space.named else "box",
        "parameters": [
            {"name": name} | _dimension_to_json(name, dimension)
            for name, dimension in space.dimensions.items()
        ],
    }
    if space.conditions.spec:
        stored["conditions"] = {
            child: {
                parent: to_json(allowed)
                if isinstance(allowed, list)
                else _dimension_to_json(parent, allowed)
                for parent, allowed in parents.items()
            }
            for child, parents in space.conditions.spec.items()
        }
    return stored


def space_arguments(stored: Record) -> tuple[Any, Any]:
    """The optimiser's ``space`` and ``conditions``."""
    if stored["form"] == "pool":
        pool = Pool(stored["rows"])
        pool.names = [str(name) for name in stored["names"]]
        return pool, None
    dimensions = {each["name"]: _dimension_from_json(each) for each in stored["parameters"]}
    conditions = {
        child: {
            parent: (from_json if isinstance(allowed, list) else _dimension_from_json)(allowed)
            for parent, allowed in parents.items()
        }
        for child, parents in stored.get("conditions", {}).items()
    }
    forms = {"named": dimensions, "box": list(dimensions.values())}
    return forms[stored["form"]], conditions or None


def options_to_json(options: Options) -> Record:
    return asdict(options)


def options_from_json(stored: Record) -> Options:
    values = {field.name: stored.get(field.name, field.default) for field in fields(Options)}
    if values["model"] is not None:
        values["model"] = GaussianProcess(**values["model"])
    return Options(**values)


def difference(stored: Space, given: Space) -> str | None:
    """Say how the given space differs from the journal's, if it does."""
    if _form(stored) != _form(given):
        return f"it has {_form(stored)}, not {_form(given)}"
    if stored.names != given.names:
        return f"its parameters are {stored.names}, not {given.names}"
    if isinstance(stored, PoolSpace) and isinstance(given, PoolSpace):
        same = np.array_equal(stored.pool.rows, given.pool.rows)
        return None if same else f"its {stored.pool!r} has other rows than this {given.pool!r}"
    for name in stored.names:
        old, new = stored.dimensions[name], given.dimensions[name]
        # Compared as text, in which 1, 1.0 and True differ.
        if json.dumps(_dimension_to_json(name, old)) != json.dumps(_dimension_to_json(name, new)):
            return f"its parameter {name!r} is {old!r}, not {new!r}"
    if _conditions(stored) != _conditions(given):
        return f"its conditions are {stored.conditions.spec}, not {given.conditions.spec}"
    return None


def _form(space: Space) -> str:
    if isinstance(space, PoolSpace):
        return "a Pool"
    return "a dict of parameters" if space.named else "a list of bounds"


def _conditions(space: Space) -> dict[tuple[str, str], Any]:
    """In a form that ignores the order in which they were written."""
    return {
        (child, parent): set(map(encoder_of(space.dimensions[parent]).code, allowed))
        if isinstance(allowed, list)
        else (allowed.low, allowed.high)
        for child, parents in space.conditions.spec.items()
        for parent, allowed in parents.items()
    }


def _dimension_to_json(name: str, dimension: Dimension) -> Record:
    if not isinstance(dimension, Categorical):
        kind = "integer" if isinstance(dimension, Integer) else "real"
        return {"type": kind} | asdict(dimension) | {"log": bool(dimension.log)}
    try:
        return {"type": "categorical", "choices": to_json(list(dimension.choices))}
    except TypeError as error:
        raise JournalError(
            f"A journal can't store the choices of parameter {name!r}: {error}. Use None, bools, "
            "numbers, strings, or tuples, lists, sets and dicts of these. For other objects, list "
            "their names and look them up in your function."
        ) from None


def _dimension_from_json(stored: Record) -> Dimension:
    if stored["type"] == "categorical":
        return Categorical(from_json(stored["choices"]))
    kind = _RANGES[stored["type"]]
    return kind(stored["low"], stored["high"], log=stored["log"], step=stored["step"])
