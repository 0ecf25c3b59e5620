"""The findings as plain text."""

import textwrap
import unicodedata

from tsrsr.cli.findings import Findings
from tsrsr.sheets.spelling import printable

_MOST_ROWS = 20
_WIDEST_CELL = 60


def as_text(findings: Findings) -> str:
    lines = [_one_line(line) for line in [*findings.study.reading, *findings.summary()]]
    for section in findings.sections():
        if section.sentences or section.table:
            lines += ["", _one_line(section.title)]
            for sentence in section.sentences:
                lines += textwrap.wrap(
                    _one_line(sentence),
                    100,
                    initial_indent="  ",
                    subsequent_indent="  ",
                    break_long_words=False,
                )
            lines += _aligned(section.table)
    return "\n".join(lines)


def _aligned(table: list[list[str]]) -> list[str]:
    rows = [[_cut(_one_line(cell)) for cell in row] for row in table[: _MOST_ROWS + 1]]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = [
        "".join(
            f"  {cell}{' ' * (width - _width(cell))}"
            for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    return lines + ([f"  and {len(table) - len(rows)} more"] if table[len(rows) :] else [])


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _cut(text: str) -> str:
    return text if len(text) <= _WIDEST_CELL else f"{text[: _WIDEST_CELL - 3]}..."


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)
