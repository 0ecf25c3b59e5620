"""Names and choices as people type them, and as they are safely written and shown."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

# Control codes, the marks that reverse the direction of text, and what XML can't hold.
_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\s_\u200b-\u200f\u2060\ufeff\xad]")
_FORMULA = re.compile(r"['\s]*[=+\-@＝＋－＠]")
_MOST_SPANS = 200
_DASHES = str.maketrans("−–‐’", "---'")


def folded(text: Any) -> str:
    """Without the differences that people don't mean: case, spaces, and forms of a letter."""
    plain = unicodedata.normalize("NFKC", str(text)).casefold().translate(_DASHES)
    return _INVISIBLE.sub("", plain).lstrip("'").rstrip(".") or plain.strip()


def printable(text: Any) -> str:
    r"""With what a terminal would obey spelled out, as in ``\x1b``."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def guarded(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from taking the text for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def quoted(value: Any) -> str:
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else f"{text[:79]}…"


def listed(values: Iterable[Any], most: int = 12) -> str:
    texts = [quoted(value) for value in values]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")


def spans(unit: str, numbers: Sequence[int]) -> str:
    """Such as "rows 2 to 9, 12"."""
    texts: list[str] = []
    for _, group in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        run = [number for _, number in group]
        texts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    more = f" and {len(texts) - _MOST_SPANS} more" if texts[_MOST_SPANS:] else ""
    return f"{unit}{'s' * (len(numbers) > 1)} {', '.join(texts[:_MOST_SPANS])}{more}"


def likely_fix(wrong: Any, options: Iterable[Any]) -> str:
    """A sentence that names the option that was probably meant, or else all of them."""
    options = list(options)
    by_key = {folded(option): option for option in options}
    close = difflib.get_close_matches(folded(wrong)[:200], by_key, n=1)
    return f"Did you mean {quoted(by_key[close[0]])}?" if close else f"Use {listed(options)}."
