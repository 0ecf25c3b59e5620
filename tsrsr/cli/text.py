"""The findings as plain text."""

import textwrap
import unicodedata
from itertools import zip_longest

from tsrsr.cli.findings import Findings
from tsrsr.sheets.spelling import printable

_MOST_ROWS = 20
_WIDEST_CELL, _MOST_LINES = 38, 8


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
    shown = table[: _MOST_ROWS + 1]
    rows = [line for row in shown for line in zip_longest(*map(_wrapped, row), fillvalue="")]
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = [
        "".join(
            f"  {cell}{' ' * (width - _width(cell))}"
            for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in rows
    ]
    return lines + ([f"  and {len(table) - len(shown)} more"] if table[len(shown) :] else [])


def _one_line(text: str) -> str:
    return " ".join(printable(text).split())


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(_one_line(text), _WIDEST_CELL, max_lines=_MOST_LINES, placeholder="...")


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)
