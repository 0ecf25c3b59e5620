"""Turns a file's bytes into text, and finds out how more text must be encoded to match."""

import codecs
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

from tsrsr.sheets.spelling import folded

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",  # It starts with UTF-16's mark, so it comes first.
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950, 850)),
    "mac-roman",
)
_STRAY_BYTES = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


class Decoded(NamedTuple):
    text: str
    encoding: str


def decode(
    name: object, data: bytes, words: Collection[str] = (), encoding: str | None = None
) -> Decoded:
    """Nothing marks a code page, so the one is taken in which most of ``words`` appear.

    A wrong one can then garble only text that is not used, or that is refused as unknown.
    """
    if encoding is not None:
        encoding = _known(encoding)
    for mark, marked in _MARKS.items():
        if data.startswith(mark):
            data, encoding = data[len(mark) :], marked
            break
    if encoding in (None, "utf-16"):
        even, odd = data[:400:2].count(0), data[1:400:2].count(0)
        if max(even, odd) > len(data[:400]) / 4 or encoding:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding not in (None, "utf-8"):
        try:
            return Decoded(data.decode(encoding), encoding)
        except UnicodeError as error:
            raise ValueError(
                f"{name} is not valid {encoding} text ({error}). Save it again as UTF-8."
            ) from None
    escaped = data.decode("utf-8", "surrogateescape")
    mostly_utf8 = Decoded(escaped.translate(_STRAY_BYTES), "utf-8")
    if encoding or mostly_utf8.text == escaped:
        return mostly_utf8
    stray = len(data) - len(escaped.encode("utf-8", "ignore"))
    valid = len(data) - len(escaped.encode("ascii", "ignore")) - stray
    western = Decoded(data.decode("cp1252", "replace"), "cp1252")
    readings = [mostly_utf8, western] if valid > stray else [western, mostly_utf8]
    telling = [folded(word) for word in words if not word.isascii()]
    for page in _CODE_PAGES[1:] if telling else ():
        with suppress(UnicodeError):
            readings.append(Decoded(data.decode(page), page))
    return max(readings, key=lambda each: sum(map(folded(each.text[:200_000]).count, telling)))


def _known(encoding: str) -> str:
    try:
        "".encode(encoding)
        return codecs.lookup(encoding).name.removesuffix("-sig")
    except (LookupError, TypeError):
        raise ValueError(
            f"encoding is {encoding!r}, which is unknown. Give one such as 'utf-8' or 'cp1252'."
        ) from None
