"""Adds rows to a worksheet by editing its XML in place.

Saving with openpyxl would drop charts, pictures and every formula's stored value. This way all
that is not a new cell stays byte for byte as it was.
"""

import re
from collections.abc import Collection, Sequence
from typing import Any
from xml.sax.saxutils import escape

from tsrsr.sheets import package
from tsrsr.sheets.extra import require
from tsrsr.sheets.grid import NewRow
from tsrsr.sheets.spelling import printable

_RANGE = r'(<(?:\w+:)?(?:{tags})\b[^>]*?\sref=["\'])([A-Z]+)(\d+)(?::([A-Z]+)(\d+))?'


def add_rows(
    parts: package.Parts,
    path: str,
    last: int,
    new: Sequence[NewRow],
    formatted: Collection[tuple[int, int]],
) -> package.Parts:
    """Put ``new`` below row ``last``. Cells that are there in other columns stay."""
    xml = parts[path].decode("utf-8", "surrogateescape")
    data = re.search(r"<(\w+:|)sheetData>(.*)</\1sheetData>", xml, re.S)
    if data is None:
        raise ValueError("The worksheet is stored in an unusual way. Save it again in Excel.")
    prefix, columns = data[1], sorted(new[0])
    for merged in re.finditer(_RANGE.format(tags="mergeCell"), xml):
        if any(_index(merged[2]) <= j <= _index(merged[4] or merged[2]) for j in columns):
            last = max(last, int(merged[5] or merged[3]))

    rows = _children(data[2], f"{prefix}row", first=1)
    has_formulas = False
    for number, values in enumerate(new, start=last + 1):
        old = rows.get(number, "")
        has_formulas |= bool(re.search(rf"<{prefix}f\b", old))
        keep_style = [column for column in values if (number, column) not in formatted]
        rows[number] = _row(prefix, number, old, values, keep_style)
    end = last + len(new)
    head = _stretched(xml[: data.start(2)], "dimension", None, end)
    tail = _stretched(xml[data.end(2) :], "autoFilter", last, end)
    changed = {path: head + "".join(rows[number] for number in sorted(rows)) + tail}

    for table in package.related(parts, path, "table").values():
        text = parts[table].decode("utf-8", "surrogateescape")
        if not re.search(r'totalsRowCount=["\']1', text):
            changed[table] = _stretched(text, "table|autoFilter", last, end, columns)
    if has_formulas:  # Their stored values are from before these rows were filled.
        book = package.workbook_path(parts)
        text = re.sub(r'\sfullCalcOnLoad="\w+"', "", parts[book].decode("utf-8", "surrogateescape"))
        changed[book] = re.sub(r"<(\w+:)?calcPr\b", r'\g<0> fullCalcOnLoad="1"', text)
    return parts | {name: text.encode("utf-8", "surrogateescape") for name, text in changed.items()}


def _children(xml: str, tag: str, first: int) -> dict[int, str]:
    """Rows by number or cells by index. One that doesn't state its place follows the last."""
    found, place = {}, first - 1
    for element in re.finditer(rf"<{tag}\b([^>]*?)(?:/>|>.*?</{tag}>)", xml, re.S):
        stated = re.search(r'\sr=["\']([A-Z]*)(\d+)', element[1])
        place = place + 1 if not stated else _index(stated[1]) if stated[1] else int(stated[2])
        found[place] = element[0]
    return found


def _row(prefix: str, number: int, old: str, values: NewRow, keep_style: list[int]) -> str:
    cells = _children(old, f"{prefix}c", first=0)
    for column, value in values.items():
        style = re.match(r'[^>]*?(\ss="\d+")', cells.get(column, ""))
        attributes = f'r="{require("openpyxl.utils").get_column_letter(column + 1)}{number}"'
        attributes += style[1] if style and column in keep_style else ""
        if value is not None:
            cells[column] = _cell(prefix, attributes, value)
    opening = re.match(r"<\S+((?:\s[^>]*?)?)/?>", old)
    kept = re.sub(r'\s(r|spans|hidden)=(["\']).*?\2', "", opening[1]) if opening else ""
    content = "".join(cells[column] for column in sorted(cells))
    return f'<{prefix}row r="{number}"{kept}>{content}</{prefix}row>'


def _cell(p: str, attributes: str, value: Any) -> str:
    if isinstance(value, bool):
        return f'<{p}c {attributes} t="b"><{p}v>{int(value)}</{p}v></{p}c>'
    if isinstance(value, int | float):
        return f"<{p}c {attributes}><{p}v>{value}</{p}v></{p}c>"
    text = f'<{p}t xml:space="preserve">{escape(printable(value))}</{p}t>'
    return f'<{p}c {attributes} t="inlineStr"><{p}is>{text}</{p}is></{p}c>'


def _stretched(xml: str, tags: str, last: int | None, end: int, columns: Sequence[int] = ()) -> str:
    """With the ranges that reach row ``last`` and span ``columns`` going down to row ``end``."""

    def stretch(found: re.Match[str]) -> str:
        opening, left, top = found.group(1, 2, 3)
        right, bottom = found[4] or left, int(found[5] or top)
        spans = all(_index(left) <= column <= _index(right) for column in columns)
        if not spans or (last is not None and not int(top) <= last <= bottom):
            return found[0]
        return f"{opening}{left}{top}:{right}{max(bottom, end)}"

    return re.sub(_RANGE.format(tags=tags), stretch, xml)


def _index(letters: str) -> int:
    return int(require("openpyxl.utils").column_index_from_string(letters)) - 1
