"""Reads the rows of a grid as runs: settings, and results where there are any."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsrsr.sheets import units, words
from tsrsr.sheets.body import Body
from tsrsr.sheets.choices import Choices, choices_of
from tsrsr.sheets.faults import Faults
from tsrsr.sheets.grid import Grid
from tsrsr.sheets.header import Header, as_replicates, columns_of, find_header, replicates_of
from tsrsr.sheets.measurements import MeasurementReader, Measurements
from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.outputs import Outputs
from tsrsr.sheets.points import PointReader
from tsrsr.sheets.quantities import Quantities
from tsrsr.sheets.rows import SUMMARY, UNITS, RowSorter
from tsrsr.sheets.sources import SheetOptions
from tsrsr.sheets.spelling import folded, listed
from tsrsr.sheets.summaries import find_summaries
from tsrsr.space import Space
from tsrsr.space.pool import PoolSpace
from tsrsr.support.arrays import Array
from tsrsr.support.warn import warn

SKIPPED, UNTRIED = "skipped", "untried"


@dataclass(frozen=True)
class Runs:
    """A row with replicates is several runs."""

    header: Header
    notation: Notation
    rows: Array  # each run's number in the sheet
    points: list[dict[str, Any]]  # without the inactive parameters
    values: dict[str, Array]  # by quantity; NaN where there is no number
    errors: dict[str, Array]
    pending: Array
    failed: Array
    left_out: dict[int, str]  # rows, with the reason
    quantities: dict[str, Quantities]  # by column


def read_runs(
    grids: Sequence[Grid],
    space: Space,
    outputs: Outputs,
    options: SheetOptions,
    *,
    is_pool: bool = False,
) -> Runs:
    """``is_pool`` says that the space is a pool of this very sheet's rows."""
    header = find_header(grids, [*space.names, *outputs.columns])
    return _Reader(header, space, outputs, options).read(is_pool=is_pool)


class _Reader:
    def __init__(self, header: Header, space: Space, outputs: Outputs, options: SheetOptions):
        self._body = body = Body(header, {header.columns[name] for name in space.names})
        self._space, self._outputs, self._options = space, outputs, options
        self._faults, self._left_out = Faults(header.grid), dict[int, str]()
        choices = {name: choices_of(dimension) for name, dimension in space.dimensions.items()}
        numeric = [n for n in header.columns if str not in map(type, choices.get(n, ()))]
        cells = {
            cell for n in numeric for row in body.rows if type(cell := body.cell(row, n)) is str
        }
        numerals = (term.numeral for cell in cells for term in units.terms(cell))
        self._notation = Notation.of(numerals, header.grid.separator, options.decimal)
        self._choices = {n: Choices(each, self._notation) for n, each in choices.items() if each}

    def read(self, *, is_pool: bool) -> Runs:
        body, outputs, faults = self._body, self._outputs, self._faults
        rows = self._rows()
        below = next((row for row, why in self._left_out.items() if why == UNITS), None)
        quantities = {
            name: Quantities(
                body.title(name),
                below and body.cell(below, name),
                (body.cell(row, name) for row in rows),
                self._notation,
            )
            for name in body.header.columns
        }
        outside = self._options.allow_outside
        reader = PointReader(
            body, self._space, self._choices, quantities, faults, allow_outside=outside
        )
        points = reader.read(rows)
        read = {
            name: [
                MeasurementReader(body, name, column, outputs, quantities[column], faults).read(
                    rows
                )
                for column in outputs.columns_of(name)
            ]
            for name in outputs.quantities
        }
        faults.refuse_if_any()
        self._name_replicates(rows)

        of, merged = _by_replicate(read, outputs)
        numbers = np.array(rows, dtype=int)[of]

        def says(meaning: str, names: Sequence[str]) -> Array:
            return np.asarray(np.any([merged[name].meanings == meaning for name in names], axis=0))

        failed = self._flag("failed", numbers) | says(words.FAILED, outputs.objectives)
        unmeasured = np.isnan([merged[name].values for name in outputs.objectives]).all(axis=0)
        pending = unmeasured & ~failed & ~says(words.FAILED, outputs.measured)
        stopped = self._flag("stopped", numbers) & unmeasured
        kept = ~self._flag("withdrawn", numbers) & ~stopped
        self._left_out |= dict.fromkeys(numbers[~kept].tolist(), "stopped or withdrawn")
        untried = says(words.PENDING, outputs.objectives) | is_pool
        untried &= pending & ~says(words.RUNNING, outputs.objectives)
        if untried.any():
            untried &= self._lists_the_space([points[i] for i in of])
        self._left_out |= dict.fromkeys(numbers[untried].tolist(), UNTRIED)
        kept &= ~untried
        return Runs(
            body.header,
            self._notation,
            numbers[kept],
            [points[i] for i in of[kept]],
            {name: each.values[kept] for name, each in merged.items()},
            {name: each.errors[kept] for name, each in merged.items()},
            pending[kept],
            failed[kept],
            dict(sorted(self._left_out.items())),
            quantities,
        )

    def _rows(self) -> list[int]:
        body, outputs, left_out = self._body, self._outputs, self._left_out
        sorter = RowSorter(body, self._space.names, self._makes_sense)
        sorter.check_widths()
        sorter.check_none_above(
            [c for name in outputs.objectives for c in outputs.columns_of(name)]
        )
        left_out |= {row: why for row in body.rows if (why := sorter.why_not_a_run(row))}
        rows = [row for row in body.rows if row not in left_out]
        skipped = set(filter(self._is_skipped, rows))
        left_out |= dict.fromkeys(skipped, SKIPPED)
        names = {j: name for name, j in body.header.columns.items() if name in self._choices}

        def is_choice(column: int, cell: Any) -> bool:
            return column in names and type(cell) is str and self._makes_sense(names[column], cell)

        for row, (what, verdict) in find_summaries(body, rows, self._notation, is_choice).items():
            if row in skipped:
                continue
            if verdict == "doubtful":
                self._faults.add(
                    row,
                    None,
                    f"it holds {what}, and may be a summary. If so, delete it or write skip as "
                    "its result. If it is a run, move it to just below the header",
                )
            else:
                fate = "is left out" if verdict == "certain" else "is read as a run all the same"
                warn(str(body.grid.fault(row, None, f"it holds {what}, and {fate}")))
            if verdict != "unlikely":
                left_out[row] = SUMMARY
        return [row for row in rows if row not in left_out]

    def _makes_sense(self, name: str, cell: Any) -> bool:
        if not isinstance(cell, str) or words.meaning(cell, {}) == words.FAILED:
            return True
        with suppress(ValueError):
            if name in self._choices:
                self._choices[name].index(cell)
                return True
        numeral, unit = units.terms(cell)[0]
        with suppress(ValueError):
            self._notation.read(cell if unit and not units.is_known(unit) else numeral)
            return name not in self._choices or bool(unit)
        return False

    def _is_skipped(self, row: int) -> bool:
        """A replicate is skipped on its own, while another one counts."""
        body, outputs = self._body, self._outputs
        for name in outputs.measured:
            cells = [body.cell(row, column) for column in outputs.columns_of(name)]
            meanings = {words.meaning(cell, outputs.words) for cell in cells if cell is not None}
            if meanings == {words.SKIP}:
                return True
        return False

    def _flag(self, flag: str, rows: Array) -> Array:
        """A column of true and false, as ``to_dataframe`` writes them."""
        body = self._body
        column = columns_of(body.names, [flag]).get(flag, [None])[0]
        if column is None or column in body.header.columns.values():
            return np.zeros(len(rows), dtype=bool)
        return np.array([folded(body.at(row, column)) == "true" for row in rows.tolist()], bool)

    def _lists_the_space(self, points: list[dict[str, Any]]) -> Array:
        """If the sheet has every possible run, the first row of each, which only lists it."""
        space, first = self._space, np.zeros(len(points), dtype=bool)
        size = len(space.distinct_rows) if isinstance(space, PoolSpace) else space.sizes.prod()
        skipped = sum(why == SKIPPED for why in self._left_out.values())
        if size <= len(points) + skipped:
            places = np.unique(list(map(repr, points)), return_index=True)[1]
            first[places] = size <= len(places) + skipped
        return first

    def _name_replicates(self, rows: Sequence[int]) -> None:
        body, used = self._body, set(self._body.header.columns.values())
        for name in self._outputs.objectives:
            spare = [j for j in replicates_of(body.names, name) if j not in used]
            spare = [j for j in spare if any(body.at(row, j) is not None for row in rows)]
            if spare:
                titles = [body.names[j] for j in spare]
                fix = as_replicates(
                    name, [*map(body.title, self._outputs.columns_of(name)), *titles]
                )
                warn(f"{body.grid.name} has results in {listed(titles)} that are not read. {fix}.")


def _by_replicate(
    read: dict[str, list[Measurements]], outputs: Outputs
) -> tuple[Array, dict[str, Measurements]]:
    """Each run's row, and its measurements. What was measured once holds for all replicates."""
    width = max(map(len, read.values()))
    tables = {}
    for name, columns in read.items():
        nothing = columns[0].values * np.nan
        blank = Measurements(nothing, nothing, np.full(len(nothing), ""))
        padded = columns * width if len(columns) == 1 else [*columns, *[blank] * width][:width]
        tables[name] = Measurements(*map(np.column_stack, zip(*padded, strict=True)))
    repeated = [tables[name] for name in outputs.objectives if len(read[name]) > 1]
    counts = np.zeros(tables[outputs.objectives[0]].values.shape, dtype=bool)
    for each in repeated:
        counts |= np.isfinite(each.values) | (each.meanings == words.FAILED)
    counts[:, 0] |= ~counts.any(axis=1)
    merged = {name: Measurements(*(part[counts] for part in each)) for name, each in tables.items()}
    return np.nonzero(counts)[0], merged
