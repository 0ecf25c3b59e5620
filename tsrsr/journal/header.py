"""The problem and the options, as a journal stores them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from tsrsr.gp.settings import GaussianProcess
from tsrsr.history.targets import CloseTo, Direction
from tsrsr.journal.errors import JournalError
from tsrsr.journal.lines import Record
from tsrsr.journal.values import from_json, to_json
from tsrsr.reading.options import Options, read_directions
from tsrsr.space import AtMost, Categorical, Integer, Never, Ordinal, Pool, Real, Space, make_space
from tsrsr.space.dimensions import Dimension
from tsrsr.space.encoders import encoder_of, values_of
from tsrsr.space.pool import PoolSpace
from tsrsr.space.restrictions import Restriction

_RANGES: dict[str, type[Real] | type[Integer]] = {"real": Real, "integer": Integer}


def space_to_json(space: Space) -> Record:
    stored: Record = {"form": "named" if space.named else "box"}
    if isinstance(space, PoolSpace):
        stored = _pool_to_json(space.pool)
    else:
        stored["parameters"] = _parameters_to_json(space.dimensions)
    more = {
        "conditions": {
            child: {
                parent: to_json(allowed)
                if isinstance(allowed, list)
                else _dimension_to_json(parent, allowed)
                for parent, allowed in parents.items()
            }
            for child, parents in space.conditions.spec.items()
        },
        "restrictions": list(map(_restriction_to_json, space.restrictions.spec)),
        "former": _parameters_to_json(space.former),
    }
    return stored | {key: value for key, value in more.items() if value}


def space_from_json(stored: Record) -> Space:
    space: Any
    if stored["form"] == "pool":
        space = _pool_from_json(stored)
    else:
        dimensions = _parameters_from_json(stored["parameters"])
        space = {"named": dimensions, "box": list(dimensions.values())}[stored["form"]]
    conditions = {
        child: {
            parent: (from_json if isinstance(allowed, list) else _dimension_from_json)(allowed)
            for parent, allowed in parents.items()
        }
        for child, parents in stored.get("conditions", {}).items()
    }
    restrictions = list(map(_restriction_from_json, stored.get("restrictions", [])))
    return make_space(
        space, conditions, restrictions, _parameters_from_json(stored.get("former", []))
    )


def _restriction_to_json(restriction: Restriction) -> Any:
    if isinstance(restriction, Never):
        return {"never": point_to_json(restriction.values)}
    if isinstance(restriction, AtMost):
        return {"at_most": restriction.k, "of": list(restriction.names)}
    return restriction


def _restriction_from_json(stored: Any) -> Restriction:
    if isinstance(stored, str):
        return stored
    if "never" in stored:
        return Never(point_from_json(stored["never"]))
    return AtMost(stored["at_most"], stored["of"])


def directions_to_json(directions: list[Direction]) -> Any:
    stored = [each if isinstance(each, str) else {"close_to": each.target} for each in directions]
    return stored[0] if len(stored) == 1 else stored


def directions_from_json(stored: Any) -> list[Direction]:
    items = stored if isinstance(stored, list) else [stored]
    return read_directions([CloseTo(e["close_to"]) if isinstance(e, dict) else e for e in items])


def point_to_json(point: Mapping[str, Any]) -> Record:
    return {name: storable(f"the value of {name!r}", value) for name, value in point.items()}


def point_from_json(stored: Record) -> dict[str, Any]:
    return {name: from_json(value) for name, value in stored.items()}


def _pool_to_json(pool: Pool) -> Record:
    def label(value: Any) -> Any:
        try:
            return to_json(value)
        except TypeError:  # such as a date, which only has to be recognised
            return str(value)

    choices = {name: Categorical(values) for name, values in pool.choices.items()}
    more = {
        "categories": _parameters_to_json(choices),
        "dtypes": pool.dtypes,
        "index": pool.index is not None and [label(value) for value in pool.index.tolist()],
        "index_names": pool.index_names != [None] and list(map(label, pool.index_names)),
    }
    stored = {"form": "pool", "names": pool.names, "rows": pool.rows.tolist()}
    return stored | {key: value for key, value in more.items() if value}


def _pool_from_json(stored: Record) -> Pool:
    pool = Pool(stored["rows"])
    pool.names = [str(name) for name in stored["names"]]
    pool.choices = {
        each["name"]: from_json(each["choices"]) for each in stored.get("categories", [])
    }
    pool.dtypes = dict(stored.get("dtypes", {}))
    pool.index_names = from_json(stored.get("index_names", [None]))
    if "index" in stored:
        pool.index = np.fromiter(from_json(stored["index"]), dtype=object, count=len(pool.rows))
    return pool


def _parameters_to_json(dimensions: Mapping[str, Dimension]) -> list[Record]:
    return [{"name": name} | _dimension_to_json(name, each) for name, each in dimensions.items()]


def _parameters_from_json(stored: list[Record]) -> dict[str, Dimension]:
    return {each["name"]: _dimension_from_json(each) for each in stored}


def options_to_json(options: Options) -> Record:
    return asdict(replace(options, x0=())) | {"x0": list(map(point_to_json, options.x0))}


def options_from_json(stored: Record) -> Options:
    values = {field.name: stored.get(field.name, field.default) for field in fields(Options)}
    if values["model"] is not None:
        values["model"] = GaussianProcess(**values["model"])
    values["x0"] = tuple(map(point_from_json, values["x0"]))
    return Options(**values)


def difference(stored: Space, given: Space) -> str | None:
    """Say how the given space differs from the journal's, if it does."""
    if _form(stored) != _form(given):
        return f"it has {_form(stored)}, not {_form(given)}"
    if stored.names != given.names:
        return f"its parameters are {stored.names}, not {given.names}"
    pools = [space.pool for space in (stored, given) if isinstance(space, PoolSpace)]
    if pools and not np.array_equal(pools[0].rows, pools[1].rows):
        return f"its {pools[0]!r} has other rows than this {pools[1]!r}"
    for name in stored.names:
        old, new = stored.dimensions[name], given.dimensions[name]
        # Compared as text, in which 1, 1.0 and True differ.
        if json.dumps(_dimension_to_json(name, old)) != json.dumps(_dimension_to_json(name, new)):
            other = (
                "has other descriptors" if repr(old) == repr(new) else f"is {old!r}, not {new!r}"
            )
            return f"its parameter {name!r} {other}"
    if _conditions(stored) != _conditions(given):
        return f"its conditions are {stored.conditions.spec}, not {given.conditions.spec}"
    old_rules, new_rules = (list(space.restrictions.spec) for space in (stored, given))
    if new_rules and _without_spaces(old_rules) != _without_spaces(new_rules):
        return f"its restrictions are {old_rules}, not {new_rules}"
    return None


def _without_spaces(restrictions: list[Any]) -> set[str]:
    return {"".join(str(each).split()) for each in restrictions}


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
    if isinstance(dimension, Real | Integer):
        kind = "integer" if isinstance(dimension, Integer) else "real"
        return {"type": kind} | asdict(dimension) | {"log": bool(dimension.log)}
    values = storable(f"the choices of parameter {name!r}", list(values_of(dimension)))
    if isinstance(dimension, Ordinal):
        return {"type": "ordinal", "levels": values, "log": dimension.log}
    stored = {"type": "categorical", "choices": values}
    return stored | {"descriptors": dimension.descriptors} if dimension.descriptors else stored


def storable(what: str, value: Any) -> Any:
    try:
        return to_json(value)
    except TypeError as error:
        raise JournalError(
            f"A journal can't store {what}: {error}. Use None, bools, "
            "numbers, strings, or tuples, lists, sets and dicts of these. For other objects, list "
            "their names and look them up in your function."
        ) from None


def _dimension_from_json(stored: Record) -> Dimension:
    if stored["type"] == "categorical":
        return Categorical(from_json(stored["choices"]), descriptors=stored.get("descriptors"))
    if stored["type"] == "ordinal":
        return Ordinal(from_json(stored["levels"]), log=stored["log"])
    kind = _RANGES[stored["type"]]
    return kind(stored["low"], stored["high"], log=stored["log"], step=stored["step"])
