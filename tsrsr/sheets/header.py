"""Finds the header row of a sheet, and the column of each name in it."""

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from tsrsr.sheets import limits, toml_text, units
from tsrsr.sheets.grid import Grid
from tsrsr.sheets.spelling import folded, guarded, listed, printable, quoted

_NUMBERED = re.compile(
    r"[-.#(\[]?(?:r|rep|repl|replicate|run|trial|n)?[.#]?(?:\d{1,2}|[a-f])[)\]]?"
)


class Header(NamedTuple):
    grid: Grid
    row: int
    columns: dict[str, int]


def find_header(grids: Sequence[Grid], names: Sequence[str]) -> Header:
    """The one grid, and its first row, that has all the names."""
    best = [_best_row(grid, names) for grid in grids if grid.rows]
    if not best:
        raise ValueError(f"{grids[0].name} is empty. Its first row should name {listed(names)}.")
    whole = [(grid, row, found) for grid, row, found in best if len(found) == len(names)]
    if len(whole) > 1:
        raise ValueError(
            f"Several sheets have these columns: {'; '.join(grid.name for grid, *_ in whole)}. "
            "Choose one with the option sheet."
        )
    grid, row, found = max(best, key=lambda each: len(each[2]))
    cells = grid.rows[row]
    if not whole:
        raise ValueError(_missing(grid, row, [name for name in names if name not in found], found))
    for name, columns in found.items():
        if len(columns) > 1:
            same = [cells[column] for column in columns]
            fix = "Rename one"
            if len(set(map(folded, same))) > 1:
                fix += ", or name the one you mean in full"
            raise grid.fault(row, name, f"the header has it twice, as {listed(same)}. {fix}")
    return Header(grid, row, {name: found[name][0] for name in names})


def columns_of(cells: Sequence[Any], names: Sequence[str]) -> dict[str, list[int]]:
    """The columns that each name could be. ``Yield (%)`` is ``yield`` if nothing is closer."""
    by_key: dict[str, list[int]] = {}
    by_stem: dict[str, list[int]] = {}
    rivals: dict[str, list[int]] = {}
    for column, cell in enumerate(cells if names else ()):
        if cell is not None:
            text = printable(cell)[:1000]
            by_key.setdefault(folded(text), []).append(column)
            by_stem.setdefault(folded(units.split_header(text)[0]), []).append(column)
            if len((split := units.last_word(text))[1] or "") > 1 or split[1] == "g":
                rivals.setdefault(folded(split[0]), []).append(column)
    keys = [folded(printable(name)[:1000]) for name in names]
    claimed = {column for key in keys for column in by_key.get(key, [])}
    found = {}
    for name, key in zip(names, keys, strict=True):
        columns = by_key.get(key) or [j for j in by_stem.get(key, []) if j not in claimed]
        if columns and key not in by_key:
            columns = sorted({*columns, *rivals.get(key, [])} - claimed)
        if columns and keys.count(key) > 1:  # as for parameters t and T
            spellings = (name, printable(name), guarded(printable(name)))
            columns = [j for j in columns if str(cells[j]).strip() in spellings]
        if columns:
            found[name] = columns
    return found


def has_columns(grid: Grid, names: Sequence[str]) -> bool:
    return bool(grid.rows) and len(_best_row(grid, names)[2]) == len(names)


def first_full_row(grid: Grid) -> int:
    """The likely header, where no name is known: the first row with as many cells as most."""
    filled = {row: sum(cell is not None for cell in cells) for row, cells in grid.rows.items()}
    usual = max(Counter(filled.values()).most_common(1), default=(0, 0))[0]
    row = next((row for row, count in filled.items() if count >= usual), 1)
    # pandas leaves the first column without a name.
    return row - 1 if filled.get(row - 1) == usual - 1 and grid.cell(row - 1, 0) is None else row


def replicates_of(cells: Sequence[Any], name: str) -> list[int]:
    """The columns whose names are this one with a number, as in ``yield 2`` or ``Yield_R2 (%)``."""

    def stem(text: Any) -> str:
        before, unit = units.split_header(printable(text))
        return folded(before if unit and units.is_known(unit) else printable(text))

    keys = {folded(name), stem(name)}
    return [
        column
        for column, cell in enumerate(cells)
        if cell is not None
        if any(
            text.startswith(key) and _NUMBERED.fullmatch(text[len(key) :])
            for key in keys
            for text in (folded(cell), stem(cell))
        )
    ]


def as_replicates(name: str, columns: Sequence[Any]) -> str:
    names = toml_text.line("columns", [str(each).strip() for each in columns])
    return f"If they are replicates, add {' '.join(names.split())} to the objective {quoted(name)}"


def _best_row(grid: Grid, names: Sequence[str]) -> tuple[Grid, int, dict[str, list[int]]]:
    best: tuple[Grid, int, dict[str, list[int]]] = (grid, next(iter(grid.rows)), {})
    for row, cells in islice(grid.rows.items(), limits.MAX_HEADER_ROW):
        if len(found := columns_of(cells, names)) > len(best[2]):
            best = grid, row, found
        if len(found) == len(names):
            break
    return best


def _missing(grid: Grid, row: int, missing: list[str], found: dict[str, list[int]]) -> str:
    cells, taken = grid.rows[row], {column for columns in found.values() for column in columns}
    spare = {folded(c)[:200]: c for j, c in enumerate(cells) if c is not None and j not in taken}
    close = get_close_matches(folded(missing[0]), spare, n=1)
    fix = f"Is {quoted(spare[close[0]])} meant? Give both the same name" if close else "Add it"
    if len(numbered := replicates_of(cells, missing[0])) > 1:
        fix = as_replicates(missing[0], [cells[j] for j in numbered])
    header = "Its header" if grid.labels is not None else f"Its header, row {row},"
    return (
        f"{grid.name} has no column {listed(missing)}. {header} has "
        f"{listed(cell for cell in cells if cell is not None)}. {fix}."
    )
