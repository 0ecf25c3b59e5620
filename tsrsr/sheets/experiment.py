"""The experiment file: what may be tried, what is measured, and which way is better."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tsrsr.history.targets import CloseTo, Direction
from tsrsr.sheets import settings
from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.outputs import Limit, Outputs
from tsrsr.sheets.parameters import (
    HIGH,
    LOW,
    check_name,
    read_condition,
    read_never,
    read_parameter,
    read_value,
)
from tsrsr.sheets.settings import FLAG, LIST, NUMBER, TABLE, TEXT, WHOLE, Setting
from tsrsr.sheets.side_tables import read_pool
from tsrsr.sheets.sources import SheetOptions
from tsrsr.sheets.spelling import quoted
from tsrsr.sheets.words import read_words
from tsrsr.space import AtMost, Pool, make_space
from tsrsr.space.dimensions import Dimension

_SEARCH_OPTIONS = {"seed": WHOLE, "n_initial": WHOLE, "initial_design": TEXT}
_SEARCH_OPTIONS |= {"restarts": FLAG, "replicates": FLAG}
_SHEET_OPTIONS = {"sheet": TEXT, "encoding": TEXT, "decimal": TEXT, "allow_outside": FLAG}
_KEYS = (
    *("parameters parameter", "objectives objective", "feasible restrictions", "pool"),
    *("constraints constraint", "conditions branches", "title name", "description notes"),
    *("words", "cost", "start", "same_in_batch"),
    *_SEARCH_OPTIONS,
    *_SHEET_OPTIONS,
)
_OBJECTIVE_KEYS = ("direction goal", "target", "noise_std noise", "range", "columns column")
_DIRECTIONS = ("maximize maximise max maximum", "minimize minimise min minimum")
_COMPARISON = re.compile(r"([^<>≤≥]*)(<=?|>=?|≤|≥)([^<>≤≥]*)")


@dataclass(frozen=True)
class Experiment:
    title: str
    space: Any
    arguments: dict[str, Any]  # the optimiser's other ones
    outputs: Outputs
    options: SheetOptions
    id_column: str | None  # of a pool
    pool_file: Path | None
    same: list[str]  # the parameters that a batch shares


def read_experiment(path: Path) -> Experiment:
    whole = settings.load(path)
    fields = _hoisted(whole).fields(_KEYS)
    search, sheet = (
        {key: fields[key].of_kind(kind) for key, kind in kinds.items() if key in fields}
        for kinds in (_SEARCH_OPTIONS, _SHEET_OPTIONS)
    )
    options = SheetOptions(**sheet)
    space: Any
    space, keys = (None, {}) if "pool" in fields else _space(whole, fields, options.decimal)
    conditions = None if space is None else _conditions(space, keys, fields.get("conditions"))
    directions, outputs = _objectives(fields.get("objectives") or whole.holding({}, "objectives"))
    if "constraints" in fields:
        outputs = replace(outputs, limits=tuple(_limits(fields["constraints"])))
    if "words" in fields:
        with whole.blamed():
            outputs = replace(outputs, words=read_words(fields["words"].of_kind(TABLE)))
    id_column, pool_file = None, None
    cost = fields["cost"].of_kind(TEXT) if "cost" in fields else None
    if "pool" in fields:
        space, id_column, pool_file = _pool(fields, outputs.columns, options)
    with fields.get("conditions", whole).blamed():
        dimensions = make_space(space, conditions).dimensions
    with fields.get("cost", whole).blamed():
        outputs = outputs.with_cost(cost, dimensions)
    with whole.blamed():
        outputs.check_apart_from(list(dimensions))
    items = fields.get("feasible", whole.holding([])).items()
    feasible = [_restriction(item, dimensions) for item in items]
    start, same = _wishes(keys, fields, dimensions)
    arguments = search | {
        "direction": directions,
        "conditions": conditions,
        "feasible": feasible or None,
        "x0": [start] if start else None,
    }
    title = fields["title"].of_kind(TEXT) if "title" in fields else ""
    return Experiment(title, space, arguments, outputs, options, id_column, pool_file, same)


def _hoisted(whole: Setting) -> Setting:
    """TOML puts a line at the end of the file into the last [table], which nobody expects."""
    values = dict(whole.value)
    for key, table in whole.value.items():
        if not isinstance(table, dict):
            continue
        if key in ("options", "settings"):
            values = {name: value for name, value in values.items() if name != key} | table
        elif isinstance(lines := table.get("feasible"), list) and re.search(
            "[<=>]|most|never", str(lines)
        ):
            values[key] = {name: value for name, value in table.items() if name != "feasible"}
            earlier = whole.holding(values.get("feasible", [])).items()
            values["feasible"] = [item.value for item in earlier] + lines
    return whole.holding(values)


_Keys = dict[str, dict[str, Setting]]  # each parameter's, beyond those of its values


def _space(
    whole: Setting, fields: dict[str, Setting], decimal: str | None
) -> tuple[dict[str, Dimension], _Keys]:
    given = fields.get("parameters") or whole.holding({}, "parameters")
    read = {name: read_parameter(each, decimal) for name, each in _columns(given).items()}
    if not read:
        raise given.fault(
            "there are none. Below [parameters], write heat = { low = 20, high = 90 }."
        )
    return {name: read[name][0] for name in read}, {name: read[name][1] for name in read}


def _conditions(dimensions: dict[str, Dimension], keys: _Keys, table: Setting | None) -> Any:
    branches = [(name, own["when"]) for name, own in keys.items() if "when" in own]
    branches += table.named().items() if table else []
    conditions: dict[str, dict[str, Any]] = {}
    for name, when in branches:
        check_name(when, name, dimensions)
        if name in conditions:
            raise when.fault(f"{quoted(name)} has a condition already. Keep one.")
        conditions[name] = read_condition(when, dimensions)
    return conditions or None


def _wishes(
    keys: _Keys, top: dict[str, Setting], dimensions: dict[str, Dimension]
) -> tuple[dict[str, Any], list[str]]:
    """The start and the shared parameters. A pool has no parameters' keys, so it uses the top's."""
    starts = {name: own["start"] for name, own in keys.items() if "start" in own}
    starts |= top["start"].named() if "start" in top else {}
    flags = {name: own["same_in_batch"] for name, own in keys.items() if "same_in_batch" in own}
    shared = {name: flag for name, flag in flags.items() if flag.of_kind(FLAG)}
    if "same_in_batch" in top:
        shared |= {item.of_kind(TEXT): item for item in top["same_in_batch"].items()}
    for name, setting in (*starts.items(), *shared.items()):
        check_name(setting, name, dimensions)
    return {name: read_value(each, dimensions[name]) for name, each in starts.items()}, list(shared)


def _pool(
    top: dict[str, Setting], results: list[str], options: SheetOptions
) -> tuple[Pool, str | None, Path]:
    if other := top.get("parameters") or top.get("conditions"):
        raise other.fault("a pool's columns are its parameters. Keep either this or pool.")
    given = top["pool"]
    if isinstance(given.of_kind(TEXT, TABLE), str):
        given = given.holding({"file": given.value})
    fields = given.fields(("file path", "columns parameters", "id index"))
    if "file" not in fields:
        raise given.fault('file is missing. Write pool = { file = "candidates.csv" }.')
    names = [item.of_kind(TEXT) for item in fields.get("columns", given.holding([])).items()]
    id_column = fields["id"].of_kind(TEXT) if "id" in fields else None
    with given.blamed():
        path = given.file.parent / fields["file"].of_kind(TEXT)
        table = read_pool(path, names, id_column, results, options.decimal)
        return Pool(table), id_column, path


def _columns(given: Setting) -> dict[str, Setting]:
    for name, each in (named := given.named()).items():
        if not name.strip():
            raise each.fault("a column needs a name. Give it one.")
    return named


def _objectives(given: Setting) -> tuple[list[Direction], Outputs]:
    directions: dict[str, Direction] = {}
    noise, ranges, sources = [], {}, {}
    for name, each in _columns(given).items():
        fields = {"direction": each}
        if isinstance(each.value, dict):
            fields = each.fields(_OBJECTIVE_KEYS)
        if "target" in fields:
            if "direction" in fields:
                raise each.fault("it has both a direction and a target. Keep one.")
            with fields["target"].blamed():
                directions[name] = CloseTo(fields["target"].of_kind(NUMBER))
        elif "direction" not in fields or not isinstance(fields["direction"].value, str):
            move = f" If {name} is an option, move it to the top." * any(name in k for k in _KEYS)
            raise each.fault(f'it must be "maximize" or "minimize", or {{ target = 7.4 }}.{move}')
        else:
            directions[name] = fields["direction"].word(_DIRECTIONS, "is not a direction")
        std = fields["noise_std"].of_kind(TEXT, NUMBER) if "noise_std" in fields else None
        if isinstance(std, int | float) and not 0 <= std < math.inf:
            raise fields["noise_std"].fault(f"it is {std}, but must be 0 or more, and finite.")
        noise.append(std)
        if "range" in fields:
            ranges[name] = _range(fields["range"])
        if "columns" in fields:
            sources[name] = tuple(item.of_kind(TEXT) for item in fields["columns"].items())
            if not sources[name]:
                raise fields["columns"].fault("it is empty. Name a column, or remove it.")
    if not directions:
        raise given.fault('there are none. Below [objectives], write yield = "maximize".')
    known = tuple(noise) if any(std is not None for std in noise) else ()
    return list(directions.values()), Outputs(tuple(directions), (), known, ranges, sources)


def _range(given: Setting) -> tuple[float, float]:
    with given.blamed():
        ends = [float(given.holding(end).of_kind(NUMBER)) for end in given.of_kind(LIST)]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise given.fault(f"it is {given.value}. Write the least and the most, as in [0, 100].")
    return ends[0], ends[1]


def _limits(given: Setting) -> list[Limit]:
    if isinstance(given.value, dict) or not all(isinstance(i.value, str) for i in given.items()):
        return [limit for name, each in _columns(given).items() for limit in _ends(name, each)]
    limits = []
    for item in given.items():
        name, comparison = re.split("(?=[<>≤≥])|$", item.value, maxsplit=1)
        limits += _ends(name.strip().strip("`"), item.holding(comparison or "<= 0"))
    return limits


def _ends(name: str, given: Setting) -> list[Limit]:
    if isinstance(given.value, dict) and given.value:
        ends = {key == "low": end for key, end in given.fields((LOW, HIGH)).items()}
    elif (found := _COMPARISON.fullmatch(str(given.value).strip())) and not found[1]:
        ends = {found[2][0] in ">≥": given.holding(found[3])}
    else:
        raise given.fault(
            f"{quoted(given.value)} is not a limit. Write {{ max = 2 }}, {{ min = 90 }} or both."
        )
    with given.blamed():
        bounds = {side: Notation().read(end.of_kind(NUMBER, TEXT)) for side, end in ends.items()}
    if bounds.get(True, -math.inf) > bounds.get(False, math.inf):
        raise given.fault("min is above max. Swap them.")
    return [Limit(name, bound, at_least) for at_least, bound in bounds.items()]


def _restriction(given: Setting, dimensions: Mapping[str, Dimension]) -> Any:
    if isinstance(given.of_kind(TEXT, TABLE), str):
        return given.value
    fields = given.fields(("at_most k max", "of names parameters among", "never"))
    if "never" in fields:
        if len(fields) > 1:
            raise given.fault("never stands alone in its curly brackets. Give the rest their own.")
        return read_never(fields["never"], dimensions)
    if len(fields) < 2:
        raise given.fault('a key is missing. Write { at_most = 2, of = ["a", "b", "c"] }.')
    names = [item.of_kind(TEXT) for item in fields["of"].items()]
    with given.blamed():
        return AtMost(fields["at_most"].of_kind(WHOLE), names)
