"""An experiment's results file: read once, and then perhaps added to."""

import codecs
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tsrsr.sheets import limits
from tsrsr.sheets.choices import words_of
from tsrsr.sheets.delimited import to_text
from tsrsr.sheets.grid import Addition
from tsrsr.sheets.header import columns_of
from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.outputs import Outputs
from tsrsr.sheets.points import has_fractions
from tsrsr.sheets.runs import SKIPPED, UNTRIED, Runs
from tsrsr.sheets.saving import save
from tsrsr.sheets.sources import SheetOptions
from tsrsr.sheets.table import read_file
from tsrsr.sheets.workbook import new_workbook
from tsrsr.space import Space

Row = Mapping[str, Any]


class ResultsFile:
    """``runs`` is None while the file is missing or blank."""

    def __init__(
        self,
        path: Path,
        space: Space,
        outputs: Outputs,
        options: SheetOptions,
        *,
        is_pool: bool = False,
    ):
        self._is_pool = is_pool
        self.path, self._space, self._outputs, self._options = path, space, outputs, options
        self._data = limits.read_bytes(path) if path.exists() else None
        is_blank = not (self._data or b"").removeprefix(codecs.BOM_UTF8).strip()
        self.runs = None if self._data is None or is_blank else self._read(self._data)

    @property
    def exists(self) -> bool:
        return self._data is not None

    def is_untouched(self, id_column: str | None) -> bool:
        """Whether it has nothing but settings, so that no work is lost with it."""
        if self.runs is None:
            return True
        grid, top, columns = self.runs.header
        ours = {columns[name] for name in self._space.names}
        ours.update(*columns_of(grid.rows[top], [id_column] if id_column else []).values())
        return list(grid.rows) == [top, *self.runs.rows] and not any(
            cell is not None and column not in ours
            for row in self.runs.rows
            for column, cell in enumerate(grid.rows[row])
        )

    def table(self, rows: Sequence[Row]) -> list[list[Any]]:
        """The rows under a header, with empty cells for their results."""
        names = list(dict.fromkeys([*self._space.names, *self._outputs.columns, *rows[0]]))
        return [names, *([row.get(name) for name in names] for row in rows)]

    def append(self, rows: Sequence[Row]) -> list[int]:
        """Add the rows below the others, and give their numbers."""
        if self.runs is None:
            return self.replace(rows)
        grid, top, columns = self.runs.header
        others = [name for name in rows[0] if name not in columns]
        placed = {name: found[0] for name, found in columns_of(grid.rows[top], others).items()}
        placed |= {name: columns[name] for name in self._space.names}
        runs = self.runs

        def written(name: str, value: Any) -> Any:
            suffix = name in columns and runs.quantities[name].suffix
            is_number = isinstance(value, int | float)
            return f"{runs.notation.write(value)} {suffix}" if suffix and is_number else value

        set_aside = [row for row, why in runs.left_out.items() if why in (SKIPPED, UNTRIED)]
        addition = Addition(
            [{j: written(name, row.get(name)) for name, j in placed.items()} for row in rows],
            list(columns.values()),
            top,
            max([top, *runs.rows.tolist(), *set_aside]),
            runs.notation,
            {columns[name] for name in self._space.names if has_fractions(self._space, name)},
        )
        return self._save(grid.with_rows(addition), rows, runs)

    def replace(self, rows: Sequence[Row]) -> list[int]:
        """Write a new sheet, of the kind that the file's name asks for."""
        table, suffix = self.table(rows), self.path.suffix.lower()
        if suffix in (".xls", ".xlsm", ".xlsb", ".ods", ".numbers"):
            raise ValueError(f"{self.path} can't be started as {suffix}. Name it .xlsx or .csv.")
        if suffix == ".xlsx":
            title = self._options.sheet if isinstance(self._options.sheet, str) else "results"
            return self._save(new_workbook(table, title), rows, None)
        notation = Notation(self._options.decimal or ".")
        separator = "\t" if suffix in (".tsv", ".tab") else ";" if notation.mark == "," else ","
        text = to_text(table, separator, notation)
        # Excel takes a file for UTF-8 only if it has the mark, which later rows may need too.
        plain = all(word.isascii() for word in [text, *words_of(self._space)])
        encoding = self._options.encoding or ("utf-8" if plain else "utf-8-sig")
        return self._save(text.encode(encoding), rows, None)

    def _read(self, data: bytes) -> Runs:
        given = self._space, self._outputs, self._options
        return read_file(str(self.path), data, *given, is_pool=self._is_pool)

    def _save(self, data: bytes, rows: Sequence[Row], before: Runs | None) -> list[int]:
        """Only once the new file has been seen to read as the old runs and then the new ones."""
        limits.check(self.path, len(data), limits.MAX_BYTES, "bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # They were given on the first reading.
            after, start = self._read(data), 0 if before is None else len(before.rows)
        wanted = [{name: row[name] for name in self._space.names if name in row} for row in rows]
        same = after.points == (before.points if before else []) + wanted
        if same and before is not None:
            pairs = [(after.values[name], old) for name, old in before.values.items()]
            pairs += [(after.pending, before.pending), (after.failed, before.failed)]
            same = all(np.array_equal(new[:start], old, equal_nan=True) for new, old in pairs)
        if not same or not after.pending[start:].all():
            raise ValueError(
                f"{self.path} would not read back the same with the new rows, so nothing was "
                "written. Write them to another file with --out, and copy them over."
            )
        save(self.path, data, was=self._data)
        self._data, self.runs = data, after
        return after.rows[start:].tolist()
