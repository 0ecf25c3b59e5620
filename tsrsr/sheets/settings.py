"""A TOML table read key by key, so that a mistake is named with its key and the likely fix."""

import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tsrsr.sheets import limits
from tsrsr.sheets.decoding import decode
from tsrsr.sheets.extra import require
from tsrsr.sheets.spelling import folded, likely_fix, quoted
from tsrsr.support.warn import warn

# Each accepted spelling's first word is the name that the code and the docs use.
Spellings = tuple[str, ...]

_KINDS = {
    "a number": int | float,
    "a whole number": int,
    "true or false": bool,
    "text in quotation marks": str,
    "a list in square brackets": list,
    "a table in curly brackets": dict,
}
NUMBER, WHOLE, FLAG, TEXT, LIST, TABLE = _KINDS
_STRING_OR_SPACE = re.compile(r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'|([\xa0\u2009\u202f\u3000])""")
_MAX_DOTS = 2000  # in one key: tomllib's time grows with their square


class ExperimentError(ValueError):
    """A mistake in an experiment file. Its message names the place."""


class Setting:
    """A value and the keys that lead to it."""

    def __init__(self, file: Path, keys: tuple[str, ...], value: Any):
        self.file, self.keys, self.value = file, keys, value

    def fault(self, problem: object) -> ExperimentError:
        keys = ".".join(key if re.fullmatch(r"[\w-]+", key) else f'"{key}"' for key in self.keys)
        return ExperimentError(f"{self.file}{', key ' if keys else ''}{keys}: {problem}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except ExperimentError:
            raise
        except (ValueError, TypeError, OverflowError) as error:
            raise self.fault(error) from None
        except OSError as error:
            problem = f"{error.filename} can't be read: {error.strerror}" if error.errno else error
            raise self.fault(f"{problem}. Give its path from this file's folder.") from None

    def holding(self, value: Any, *keys: str) -> "Setting":
        return Setting(self.file, (*self.keys, *keys), value)

    def of_kind(self, *kinds: str) -> Any:
        for kind in kinds:
            wanted: Any = _KINDS[kind]
            if isinstance(self.value, wanted) and isinstance(self.value, bool) == (kind == FLAG):
                return self.value
        raise self.fault(f"it is {quoted(self.value)}, but must be {' or '.join(kinds)}.")

    def items(self) -> list["Setting"]:
        """A list's entries. One entry needs no list around it."""
        values = self.value if isinstance(self.value, list) else [self.value]
        return [self.holding(value) for value in values]

    def named(self) -> dict[str, "Setting"]:
        """The entries of a table whose keys are the user's, or of a list of tables with names."""
        if not isinstance(self.value, list):
            return {key: self.holding(value, key) for key, value in self.of_kind(TABLE).items()}
        found: dict[str, Setting] = {}
        for item in self.items():
            rest = dict(item.of_kind(TABLE))
            name = rest.pop("name", None)
            if not isinstance(name, str) or name in found:
                raise self.fault(f"each entry needs a name of its own, but one has {name!r}.")
            found[name] = self.holding(rest, name)
        return found

    def fields(self, spellings: Spellings) -> dict[str, "Setting"]:
        """The entries of a table whose keys are ours."""
        found: dict[str, Setting] = {}
        for key, value in self.of_kind(TABLE).items():
            name = self.holding(key, key).word(spellings, "is not a key here")
            if name in found:
                raise self.holding(value, key).fault(f"{name} is given twice. Keep one.")
            found[name] = self.holding(value, key)
        return found

    def word(self, spellings: Spellings, otherwise: str = "is not known") -> str:
        names: Mapping[str, str] = {
            folded(each): group.split()[0] for group in spellings for each in group.split()
        }
        key = folded(self.of_kind(TEXT)).replace("-", "")
        if key not in names:
            options = [group.split()[0] for group in spellings]
            raise self.fault(f"{quoted(self.value)} {otherwise}. {likely_fix(key, options)}")
        return names[key]


def load(path: Path) -> Setting:
    data = limits.read_bytes(path, limits.MAX_EXPERIMENT_BYTES)
    text, encoding = decode(path, data)
    text = re.sub(r"(?m)^```.*", "", re.sub(r"\r\n?", "\n", text))
    text = _STRING_OR_SPACE.sub(lambda found: " " if found[1] else found[0], text)
    for key in re.findall(r"(?:^|[{,])([^=\n{,]*)", text, re.M):
        limits.check(path, key.count("."), _MAX_DOTS, "parts in a key")
    toml = require("tomllib" if sys.version_info >= (3, 11) else "tomli")
    try:
        values = toml.loads(text)
    except (ValueError, RecursionError) as error:
        raise ExperimentError(f"{path} is not valid TOML: {error}.{_hint(text, error)}") from None
    if encoding == "cp1252" and not str(values).isascii():
        warn(f"{path} is not UTF-8, and is read as Windows-1252. Save it as UTF-8 to be sure.")
    return Setting(path, (), values)


def _hint(text: str, error: Exception) -> str:
    place = re.search(r"at line (\d+)", str(error))
    if place is None:
        return " Check that every bracket and quotation mark is closed."
    line = text.split("\n")[int(place[1]) - 1].strip()
    if re.search("[“”‘’„]", line):
        fix = 'Use straight quotation marks, as in "water"'
    elif re.search("overwrite|twice|[Dd]uplicate", str(error)):
        fix = "Give each name once"
    else:
        fix = (
            "Write name = value, with quotation marks around text and around a name that has "
            "spaces, and numbers as in 0.5"
        )
    return f" The line is {quoted(line)}. {fix}."
