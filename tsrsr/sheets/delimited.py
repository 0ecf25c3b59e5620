"""CSV and TSV files."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from tsrsr.sheets import limits
from tsrsr.sheets.decoding import decode
from tsrsr.sheets.grid import Addition, Grid, tidied
from tsrsr.sheets.header import columns_of
from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.spelling import guarded, printable

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?:\r\n|\r|\n)', re.I)
_LINE_END = re.compile(r"\r\n|\r|\n")


@dataclass(kw_only=True)
class DelimitedGrid(Grid):
    data: bytes
    encoding: str
    line_end: str
    ends_a_line: bool

    def with_rows(self, addition: Addition) -> bytes:
        width = max(map(len, self.rows.values()))
        rows = ([row.get(column) for column in range(width)] for row in addition.rows)
        text = to_text(rows, self.separator or ",", addition.notation, self.line_end)
        try:
            return self.data + (("" if self.ends_a_line else self.line_end) + text).encode(
                self.encoding
            )
        except UnicodeEncodeError as error:
            raise ValueError(
                f"{self.name} is in the encoding {self.encoding}, which has no "
                f"{error.object[error.start]!r}. Save it as CSV UTF-8, or name its encoding with "
                "the option encoding."
            ) from None


def to_text(
    rows: Iterable[Sequence[Any]],
    separator: str = ",",
    notation: Notation | None = None,
    line_end: str = "\n",
) -> str:
    def written(value: Any) -> str:
        if isinstance(value, int | float) and not isinstance(value, bool):
            number = (notation or Notation()).write(value)
            return f'"{number}"' if separator in number else number
        text = "" if value is None else guarded(printable(value))
        # Any separator is quoted: a spreadsheet that splits at another must find no formula.
        return '"' + text.replace('"', '""') + '"' if re.search(r'^ |[,;\t|"\n]', text) else text

    return "".join(separator.join(map(written, row)) + line_end for row in rows)


def read_delimited(
    name: str, data: bytes, names: Sequence[str], words: Sequence[str], encoding: str | None
) -> DelimitedGrid:
    """``names`` of columns tell the separator, and with other ``words`` the code page."""
    text, encoding = decode(name, data, [*names, *words], encoding)
    text = text.replace("\0", "")
    line_end = _LINE_END.search(text)
    ends_a_line = text.endswith(("\n", "\r"))
    if declared := _DECLARED.match(text):  # Excel hides this line, so it gets no number.
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda each: _fit(text[:1_000_000], each, names))
    limits.check(name, text.count(separator), limits.MAX_CELLS, "cells")
    limits.check(name, max(map(text.count, "\r\n")), limits.MAX_LINES, "lines")
    rows = {}
    for number, cells in enumerate(_records(name, text, separator), start=1):
        limits.check(name, len(cells), limits.MAX_COLUMNS, "columns")
        if (cells := tidied(cells)) and not str(cells[0]).startswith("```"):
            rows[number] = cells
            limits.check(name, len(rows), limits.MAX_ROWS, "rows")
    return DelimitedGrid(
        name=name,
        rows=rows,
        separator=separator,
        data=data,
        encoding=encoding,
        line_end=line_end[0] if line_end else "\n",
        ends_a_line=ends_a_line,
    )


def _fit(text: str, separator: str, names: Sequence[str]) -> tuple[int, int, int]:
    """How many names a row has at most, then how many rows are equally wide, then how wide."""
    rows: list[list[str]] = []
    with suppress(csv.Error):  # The real reading reports it.
        rows.extend(islice(filter(tidied, _reader(_lines(text), separator)), limits.MAX_HEADER_ROW))
    found = max((len(columns_of(row[: limits.MAX_COLUMNS], names)) for row in rows), default=0)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return found, *max(((count, width) for width, count in widths.items()), default=(0, 0))


def _records(name: str, text: str, separator: str) -> Iterator[list[str]]:
    lines = _lines(text + "\n")
    reader, start, number = _reader(lines, separator), 0, 1
    try:
        for cells in reader:
            # A stray quotation mark would swallow the rows after it without a word.
            if reader.line_num > start + 1:
                list(_reader(lines[start : reader.line_num], separator, strict=True))
            yield cells
            start, number = reader.line_num, number + 1
    except csv.Error as error:
        raise ValueError(
            f"{name}, row {number}: a quotation mark is not closed, or a cell is too long "
            f"({error}). Correct that row."
        ) from None


def _lines(text: str) -> list[str]:
    return [*io.StringIO(text, newline=""), "\n"]


def _reader(lines: list[str], separator: str, *, strict: bool = False) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
