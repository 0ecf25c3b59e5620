"""Lines for an experiment file. Users' text stays text in them, whatever it holds."""

import re
from collections.abc import Mapping
from typing import Any

from tsrsr.sheets.spelling import printable
from tsrsr.space import Categorical, Integer, Ordinal
from tsrsr.space.dimensions import Dimension

_WIDTH = 100


def line(key: str, value: Any, comment: str = "") -> str:
    text = f"{_key(key)} = {_value(value)}"
    if not comment:
        return text
    fits = "\n" not in text and len(text) + len(comment) + 4 <= _WIDTH
    return f"{text}  {remark(comment)}" if fits else f"{remark(comment)}\n{text}"


def remark(text: str) -> str:
    return "\n".join(f"# {each}".rstrip() for each in printable(text).split("\n"))


def keys_of(dimension: Dimension) -> dict[str, Any]:
    if isinstance(dimension, Categorical):
        return {"choices": list(dimension.choices)}
    log = {"log": True} if dimension.log else {}
    if isinstance(dimension, Ordinal):
        return {"choices": list(dimension.levels), "ordered": True} | log
    keys: dict[str, Any] = {"low": dimension.low, "high": dimension.high}
    if isinstance(dimension, Integer):
        keys["type"] = "integer"
    if dimension.step not in (None, 1 if isinstance(dimension, Integer) else None):
        keys["step"] = dimension.step
    return keys | log


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(int(value)) if abs(value) < 1e15 and value % 1 == 0 else repr(float(value))
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_value(each)}' for key, each in value.items())} }}"
    if isinstance(value, list):
        items = list(map(_value, value))
        if sum(map(len, items)) + 2 * len(items) < _WIDTH - 30:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    text = re.sub(r'["\\]', r"\\\g<0>", str(value))
    return '"' + "".join(c if c.isprintable() else _escaped(c) for c in text) + '"'


def _escaped(char: str) -> str:
    return f"\\u{ord(char):04x}" if ord(char) < 0x10000 else f"\\U{ord(char):08x}"
