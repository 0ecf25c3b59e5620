"""Adds rows to a worksheet by editing its XML in place.

Saving with openpyxl would drop charts, pictures and every formula's stored value. This way all
that is not a new cell stays byte for byte as it was.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from tsrsr.sheets import package
from tsrsr.sheets.grid import column_of, letters
from tsrsr.sheets.spelling import printable

_RANGE = r'(<(?:\w+:)?(?:{tags})\b[^>]*?\sref=["\'])([A-Z]+)(\d+)(?::([A-Z]+)(\d+))?'
_STYLE = re.compile(r"""[^>]*?(\ss=["']\d+["'])""")


class NewCell(NamedTuple):
    value: Any
    styled_as: int | None  # the row whose cell in this column has the style, if one is kept


def merged_ranges(xml: bytes) -> list[tuple[range, range]]:
    """The rows and the columns of each, from the top."""
    tail = xml[max(xml.rfind(b"sheetData>"), 0) :].decode("utf-8", "replace")
    found = [
        (
            range(int(each[3]), int(each[5] or each[3]) + 1),
            range(column_of(each[2]), column_of(each[4] or each[2]) + 1),
        )
        for each in re.finditer(_RANGE.format(tags="mergeCell"), tail)
    ]
    return sorted((each for each in found if all(each)), key=lambda each: each[0].start)


def add_rows(
    parts: package.Parts, path: str, last: int, new: Mapping[int, Mapping[int, NewCell]]
) -> package.Parts:
    """Fill these rows, which lie below the ``last`` run. Their other cells and formulas stay."""
    xml = parts[path].decode("utf-8", "surrogateescape")
    data = re.search(r"<(\w+:|)sheetData>(.*)</\1sheetData>", xml, re.S)
    if data is None:
        raise ValueError("The worksheet is stored in an unusual way. Save it again in Excel.")
    prefix, end = data[1], max(new)
    columns = {j for cells in new.values() for j, cell in cells.items() if cell.value is not None}
    rows = _children(data[2], f"{prefix}row", first=1)
    has_formulas = any(re.search(rf"<{prefix}f\b", rows.get(number, "")) for number in new)
    models = {cell.styled_as for cells in new.values() for cell in cells.values()}
    styles = {
        (number, column): style[1]
        for number in filter(None, models)
        for column, cell in _children(rows.get(number, ""), f"{prefix}c", first=0).items()
        if (style := _STYLE.match(cell))
    }
    for number, cells in new.items():
        styled = {j: (c.value, styles.get((c.styled_as or 0, j), "")) for j, c in cells.items()}
        rows[number] = _row(prefix, number, rows.get(number, ""), styled)
    head = _stretched(xml[: data.start(2)], "dimension", None, end)
    tail = _stretched(xml[data.end(2) :], "autoFilter", last, end)
    changed = {path: head + "".join(rows[number] for number in sorted(rows)) + tail}

    for table in package.related(parts, path, "table").values():
        text = parts[table].decode("utf-8", "surrogateescape")
        if not re.search(r'totalsRowCount=["\']1', text):
            changed[table] = _stretched(text, "table|autoFilter", last, end, sorted(columns))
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
        place = place + 1 if not stated else column_of(stated[1]) if stated[1] else int(stated[2])
        found[place] = element[0]
    return found


def _row(prefix: str, number: int, old: str, new: Mapping[int, tuple[Any, str]]) -> str:
    cells = _children(old, f"{prefix}c", first=0)
    for column in cells.keys() | new.keys():
        value, style = new.get(column, (None, ""))
        found = re.search(
            rf"<{prefix}f\b[^>]*?(?:/>|>.*?</{prefix}f>)", cells.get(column, ""), re.S
        )
        place = f'r="{letters(column)}{number}"'
        if found:  # What it stores is from before the row was filled.
            own = _STYLE.match(cells[column])
            stored = "" if value is None else f"<{prefix}v>{value}</{prefix}v>"
            cells[column] = (
                f"<{prefix}c {place}{own[1] if own else ''}>{found[0]}{stored}</{prefix}c>"
            )
        elif value is not None:
            cells[column] = _cell(prefix, place + style, value)
        elif style and column not in cells:
            cells[column] = f"<{prefix}c {place}{style}/>"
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
        spans = all(column_of(left) <= column <= column_of(right) for column in columns)
        if not spans or (last is not None and not int(top) <= last <= bottom):
            return found[0]
        return f"{opening}{left}{top}:{right}{max(bottom, end)}"

    return re.sub(_RANGE.format(tags=tags), stretch, xml)
