"""The parameters of an experiment file, and the branches that they are on."""

import math
from collections.abc import Mapping
from typing import Any

from tsrsr.sheets import limits
from tsrsr.sheets.choices import Choices, choices_of
from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.settings import FLAG, LIST, NUMBER, TABLE, TEXT, Setting
from tsrsr.sheets.side_tables import read_descriptors
from tsrsr.sheets.spelling import likely_fix, printable, quoted
from tsrsr.space import Categorical, Integer, Never, Ordinal, Real
from tsrsr.space.dimensions import Dimension

LOW, HIGH = "low min minimum lower at_least", "high max maximum upper at_most"
_KEYS = (
    *(LOW, HIGH, "bounds range", "log", "step", "type", "choices values categories", "levels"),
    *("ordered ordinal", "descriptors", "when only_if only_when if condition conditions"),
    *("start default", "same_in_batch same"),
)
_OTHER_KEYS: list[str] = ["when", "start", "same_in_batch"]
_TYPES = ("real float continuous", "integer int", "categorical category choice", "ordinal ordered")
_KEYS_OF_TYPE = {
    "real": {"low", "high", "bounds", "log", "step"},
    "integer": {"low", "high", "bounds", "log", "step"},
    "categorical": {"choices", "ordered", "descriptors"},
    "ordinal": {"choices", "levels", "ordered", "log"},
}
_FORMS = 'Write { low = 20, high = 90 } or { choices = ["water", "ethanol"] }.'


def read_parameter(setting: Setting, decimal: str | None) -> tuple[Dimension, dict[str, Setting]]:
    """The parameter, and those of the keys when, start and same_in_batch that it has."""
    if isinstance(setting.value, list):
        if len(setting.value) == 2 and not any(isinstance(v, str | bool) for v in setting.value):
            raise setting.fault(f"{setting.value} could be a range or two choices. {_FORMS}")
        setting = setting.holding({"choices": setting.value})
    if not isinstance(setting.value, dict):
        raise setting.fault(f"{quoted(setting.value)} is not a parameter. {_FORMS}")
    fields = setting.fields(_KEYS)
    others = {key: fields.pop(key) for key in _OTHER_KEYS if key in fields}
    kind = _type(fields)
    for key, field in fields.items():
        if key not in _KEYS_OF_TYPE[kind]:
            fix = "Add ordered = true" if (kind, key) == ("categorical", "log") else "Remove it"
            raise field.fault(f"{kind} parameters have no {key}. {fix}.")
    log = "log" in fields and fields["log"].of_kind(FLAG)
    with setting.blamed():
        if kind in ("real", "integer"):
            step = {"step": fields["step"].of_kind(NUMBER)} if "step" in fields else {}
            make: Any = Real if kind == "real" else Integer
            return make(*_bounds(setting, fields), log=log, **step), others
        choices = _choices(setting, fields)
        if kind == "ordinal":
            return Ordinal(choices, log=log), others
        return Categorical(choices, descriptors=_descriptors(fields, choices, decimal)), others


def read_condition(setting: Setting, dimensions: Mapping[str, Dimension]) -> dict[str, Any]:
    """For each parent, the list of values or the range in which the child exists."""
    parents: dict[str, Any] = {}
    for name, allowed in setting.named().items():
        check_name(allowed, name, dimensions)
        parent: Any = dimensions[name]
        values = choices_of(parent)
        with allowed.blamed():
            if isinstance(allowed.value, dict):
                ends = {
                    key: end.of_kind(NUMBER) for key, end in allowed.fields((LOW, HIGH)).items()
                }
                low, high = (min(values), max(values)) if values else (parent.low, parent.high)
                within = Real(ends.get("low", low), ends.get("high", high))
                inside = [value for value in values if within.low <= value <= within.high]
                parents[name] = inside if values else within
            elif values:
                lookup = Choices(values, Notation())
                parents[name] = [values[lookup.index(item.value)] for item in allowed.items()]
            else:
                parents[name] = [item.of_kind(NUMBER) for item in allowed.items()]
    return parents


def read_value(setting: Setting, dimension: Dimension) -> Any:
    with setting.blamed():
        if values := choices_of(dimension):
            return values[Choices(values, Notation()).index(setting.of_kind(TEXT, NUMBER, FLAG))]
    return setting.of_kind(NUMBER)


def read_never(setting: Setting, dimensions: Mapping[str, Dimension]) -> Never:
    values: dict[str, Any] = {}
    for name, given in setting.named().items():
        check_name(given, name, dimensions)
        if isinstance(given.value, dict) and given.value:
            ends = {key: end.of_kind(NUMBER) for key, end in given.fields((LOW, HIGH)).items()}
            values[name] = ends.get("low", -math.inf), ends.get("high", math.inf)
        else:
            values[name] = [read_value(item, dimensions[name]) for item in given.items()]
    with setting.blamed():
        return Never(values)


def check_name(setting: Setting, name: str, dimensions: Mapping[str, Dimension]) -> None:
    if name not in dimensions:
        raise setting.fault(f"{quoted(name)} is not a parameter. {likely_fix(name, dimensions)}")


def _type(fields: dict[str, Setting]) -> str:
    stated = fields.pop("type").word(_TYPES) if "type" in fields else None
    if "choices" not in fields and "levels" not in fields:
        return stated or "real"
    if "ordered" in fields:
        return "ordinal" if fields["ordered"].of_kind(FLAG) else "categorical"
    return "ordinal" if "levels" in fields or stated not in (None, "categorical") else "categorical"


def _bounds(setting: Setting, fields: dict[str, Setting]) -> list[float]:
    if "bounds" in fields:
        if len(fields["bounds"].items()) != 2 or "low" in fields or "high" in fields:
            raise fields["bounds"].fault(f"it must be the only pair of bounds. {_FORMS}")
        return [end.of_kind(NUMBER) for end in fields["bounds"].items()]
    for key in ("low", "high"):
        if key not in fields:
            raise setting.fault(f"{key} is missing. {_FORMS}")
    return [fields[key].of_kind(NUMBER) for key in ("low", "high")]


def _choices(setting: Setting, fields: dict[str, Setting]) -> list[Any]:
    if ("choices" in fields) == ("levels" in fields):
        raise setting.fault(f"it needs one list of choices. {_FORMS}")
    given = fields.get("choices") or fields["levels"]
    limits.check("it", len(given.of_kind(LIST)), limits.MAX_CHOICES, "choices")
    choices, seen = [item.of_kind(TEXT, NUMBER, FLAG) for item in given.items()], set()
    for choice in choices:
        text = printable(choice).strip().removesuffix(".0" if isinstance(choice, float) else "")
        if text in seen:
            raise given.fault(f"{quoted(choice)} is there twice, as a sheet shows it. Keep one.")
        seen.add(text)
    return choices


def _descriptors(fields: dict[str, Setting], choices: list[Any], decimal: str | None) -> Any:
    if (given := fields.get("descriptors")) is None:
        return None
    with given.blamed():
        if isinstance(given.of_kind(TEXT, TABLE), str):
            return read_descriptors(given.file.parent / given.value, choices, decimal)
        lookup = Choices(choices, Notation())
        return {
            choices[lookup.index(name)]: [item.of_kind(NUMBER) for item in row.items()]
            for name, row in given.named().items()
        }
