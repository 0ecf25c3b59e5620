"""What a word in a result cell stands for."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.spelling import folded, quoted
from tsrsr.support.checks import as_number

FAILED, PENDING, RUNNING, SKIP = MEANINGS = "failed", "pending", "running", "skip"
UNCLEAR = {"nan", "na", "n/a", "#n/a", "n.a", "nd", "n.d", "none", "null", "-", "--", "—", "?"}
_OURS = {
    **dict.fromkeys(["failed", "fail", "failure", "error", "crashed"], FAILED),
    **dict.fromkeys(["inf", "+inf", "-inf"], FAILED),
    **dict.fromkeys(["skip", "skipped"], SKIP),
    PENDING: PENDING,
    RUNNING: RUNNING,
}


def read_words(words: Any) -> dict[str, float | str]:
    """A laboratory's own, by their folded spelling."""
    if not isinstance(words, Mapping):
        raise TypeError(f'words must be a dict such as {{"trace": 0.5}}, got {words!r}.')
    read: dict[str, float | str] = {}
    for word, given in words.items():
        number = None if isinstance(given, bool | str) else as_number(given)
        is_finite = number is not None and math.isfinite(number)
        found = number if is_finite else _OURS.get(folded(given))
        if found is None:
            quote = " A word with a full stop needs quotation marks." * isinstance(given, Mapping)
            raise ValueError(
                f'words gives {quoted(word)} as {quoted(given)}. Give a number, "skip", "failed" '
                f'or "pending".{quote}'
            )
        if read.setdefault(_key(word), found) != found:
            raise ValueError(f"words has {quoted(word)} twice, in other spellings. Keep one.")
    return read


def meaning(cell: Any, words: Mapping[str, float | str]) -> float | str | None:
    """A number or one of the `MEANINGS`, if the cell holds a known word."""
    if cell is None or not (words or isinstance(cell, str | float)):
        return None
    key = _key(cell)
    return words.get(key, _OURS.get(key))


def is_word(cell: Any) -> bool:
    """Whether it is short text, and not a number gone wrong or a spreadsheet's error."""
    return isinstance(cell, str) and len(cell) <= 40 and not re.match(r"\s*(#|[-+(.]?\d)", cell)


def guess(word: str, notation: Notation) -> tuple[float | str, str]:
    """A cautious meaning for an unknown word, and a comment on it."""
    if found := re.fullmatch(r"([<≤>≥])=?(.+)", word):
        with suppress(ValueError):
            bound = float(notation.read(found[2]))
            return bound / 2 if found[1] in "<≤" and bound > 0 else bound, "or a better estimate"
    return SKIP, 'or the number that it stands for, "failed" or "pending"'


def _key(word: Any) -> str:
    return folded(word).removesuffix(".0")  # A workbook holds the code 999 as a number.
