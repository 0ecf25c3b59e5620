"""Finds the rows of averages, maxima and the like that people put among their runs.

Arithmetic shows them in any language: each number is the same statistic of the runs above it. A
real run can be that by chance, as the centre of a factorial design can, so a second sign is needed.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cache, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from tsrsr.sheets import units
from tsrsr.sheets.body import Body
from tsrsr.sheets.formulas import sums_up
from tsrsr.sheets.numerals import Notation
from tsrsr.sheets.spelling import folded, quoted
from tsrsr.support.arrays import Array

# A run can be among its fellows' values. The others would lie outside, unless they are labelled.
_TYPICAL: dict[str, Callable[[Array], Any]] = {
    "average": np.mean,
    "maximum": np.max,
    "minimum": np.min,
    "median": np.median,
}
_STATISTICS: dict[str, Callable[[Array], Any]] = {
    **_TYPICAL,
    "sum": np.sum,
    "standard deviation": partial(np.std, ddof=1),
    "scatter": np.std,
    "variance": partial(np.var, ddof=1),
    "standard error": lambda values: np.std(values, ddof=1) / np.sqrt(len(values)),
    "range": np.ptp,
    "count": len,
}
# A label catches the summary whose arithmetic is out of date.
_LABELS = re.compile(
    r"(?:average|avg|mean|median|mediana|médiane|m[aá]x(?:imum|imo)?|m[ií]n(?:imum|imo)?|sum|total"
    r"|totale|subtotal|sd|std|stdev|stddev|mittel(?:wert)?|durchschnitt|summe|moyenne|somme"
    r"|m[eé]dia|promedio|suma|gemiddelde|średnia|průměr|medel|ortalama|среднее|итого|сумма"
    r"|макс(?:имум)?|мин(?:имум)?|平均值?|平均値|最[大小][值値]?|合[计計]|평균|합계)s?[:.]?"
)
_LAST_ROWS = 8  # where a summary is looked for without any other sign
_MOST_COLUMNS = 30  # that aren't read, and may hold a label
_EMPTY, _NUMBER, _CODE, _WORD = range(4)


class Summary(NamedTuple):
    what: str
    verdict: Literal["certain", "doubtful", "unlikely"]


def find_summaries(
    body: Body,
    rows: Sequence[int],
    notation: Notation,
    is_choice: Callable[[int, Any], bool] = lambda column, cell: False,
) -> dict[int, Summary]:
    return _Search(body, rows, notation, is_choice).run()


class _Search:
    def __init__(
        self,
        body: Body,
        rows: Sequence[int],
        notation: Notation,
        is_choice: Callable[[int, Any], bool],
    ):
        self._body, self._rows, self._notation, self._is_choice = body, rows, notation, is_choice
        self._used = set(body.header.columns.values())
        self._results = sorted(self._used.difference(body.settings))
        others = [j for j in range(max(self._used)) if j not in self._used][:_MOST_COLUMNS]
        has_index = body.grid.labels is not None
        self._marks = [*[-1] * has_index, *others, *self._used.intersection(body.settings)]
        self._numbers = cache(self._read_numbers)
        self._is_run = np.ones(len(rows), dtype=bool)
        self._shapes: dict[int, set[int]] = {j: set() for j in self._marks}
        self._texts: dict[int, set[Any]] = {j: set() for j in self._marks}

    def run(self) -> dict[int, Summary]:
        rows, found = self._rows, dict[int, Summary]()
        measured = np.flatnonzero(np.isfinite([self._numbers(j) for j in self._results]).any(0))
        tail = set(measured[-_LAST_ROWS:].tolist())
        starts, n_runs, decimals, was_gap = [0, 0], 0, 0, False
        for i, row in enumerate(rows):
            cells = {j: self._cell(i, j) for j in self._marks}
            odd = [j for j, cell in cells.items() if self._is_odd(j, cell)] if n_runs else []
            own_decimals = max(self._decimals(i, j) for j in self._results)
            follows, is_gap = i - 1 in found, i > 0 and row > rows[i - 1] + 1
            is_set_apart = is_gap and not was_gap
            is_marked = bool(odd) or is_set_apart or own_decimals > decimals
            summary = None
            if any(sums_up(self._body.grid, row, j) for j in self._used):
                summary = Summary("a formula over its column", "certain")
            elif n_runs >= 2 and (is_marked or follows or i in tail):
                summary = self._judge(
                    i, cells, odd, starts[-1], is_marked=is_marked, follows=follows
                )
            if summary:
                found[i], self._is_run[i] = summary, False
                continue
            if follows or is_set_apart:
                starts.append(i)
            n_runs, decimals, was_gap = n_runs + 1, max(decimals, own_decimals), is_gap
            for j, cell in cells.items():
                self._shapes[j].add(_shape(cell))
                if isinstance(cell, str):
                    self._texts[j].add(cell)
        last_run = max((i for i in measured.tolist() if i not in found), default=-1)
        return {rows[i]: each for i, each in _in_company(found, last_run)}

    def _judge(
        self,
        i: int,
        cells: dict[int, Any],
        odd: Collection[int],
        start: int,
        *,
        is_marked: bool,
        follows: bool,
    ) -> Summary | None:
        words = [cells[j] for j in odd if isinstance(cells[j], str)]
        label = next((word for word in words if _LABELS.fullmatch(folded(word))), None)
        if not label and any(self._is_of_a_run(j, cell) for j, cell in cells.items()):
            return None
        columns = [*self._results, *(j for j in cells if j >= 0 and (j in self._used or not label))]
        columns = [j for j in columns if np.isfinite(self._numbers(j)[i])]
        for first in dict.fromkeys([start, 0]) if set(columns) & set(self._results) else ():
            above = first + np.flatnonzero(self._is_run[first:i])
            statistics = _STATISTICS if odd or follows else _TYPICAL
            for name, statistic in statistics.items() if len(above) >= 3 - bool(words) else ():
                if all(self._equals(i, j, above, statistic) for j in columns):
                    what = f"the {name} of the rows above"
                    ties = np.array(
                        [self._numbers(j)[above] == self._numbers(j)[i] for j in columns]
                    )
                    is_common = ties[0].sum() >= 2 and not label  # such as a yield of 0 or 100
                    if is_marked:
                        return Summary(what, "doubtful" if is_common else "certain")
                    is_likely_run = is_common or ties.all(axis=0).any()
                    return Summary(what, "unlikely" if is_likely_run else "doubtful")
        return Summary(f"the label {quoted(label)}", "doubtful") if label else None

    def _cell(self, i: int, j: int) -> Any:
        labels = self._body.grid.labels
        return labels[self._rows[i] - 1] if labels and j < 0 else self._body.at(self._rows[i], j)

    def _is_odd(self, j: int, cell: Any) -> bool:
        """Whether no run above has such a cell, or it is a label in place of a choice."""
        shape = _shape(cell)
        if shape == _NUMBER or self._is_choice(j, cell):
            return False
        is_new = shape == _WORD and j in self._used and cell not in self._texts[j]
        return shape not in self._shapes[j] or (is_new and bool(_LABELS.fullmatch(folded(cell))))

    def _is_of_a_run(self, j: int, cell: Any) -> bool:
        """A choice, a word that runs have, or an ID such as theirs."""
        shape = _shape(cell)
        if shape == _CODE and shape in self._shapes[j]:
            return True
        return shape in (_CODE, _WORD) and (cell in self._texts[j] or self._is_choice(j, cell))

    def _equals(self, i: int, j: int, above: Array, statistic: Callable[[Array], Any]) -> bool:
        numbers = self._numbers(j)
        values = numbers[above][np.isfinite(numbers[above])]
        slack = 0.501 * 10.0 ** -self._decimals(i, j) + 1e-12 * abs(numbers[i])
        slack = min(slack, 0.05 * abs(numbers[i]))  # Nobody rounds 0.4 to 0.
        with np.errstate(all="ignore"):
            return len(values) >= 2 and bool(abs(statistic(values) - numbers[i]) <= slack)

    def _decimals(self, i: int, j: int) -> int:
        number = float(self._numbers(j)[i])
        return max(-int(Decimal(repr(number)).as_tuple().exponent), 0) if number % 1 > 0 else 0

    def _read_numbers(self, j: int) -> Array:
        numbers = np.full(len(self._rows), np.nan)
        for i in range(len(numbers)):
            if _shape(cell := self._cell(i, j)) == _NUMBER:
                with suppress(ValueError):  # It is reported when the cell is read for its value.
                    numbers[i] = self._notation.read(units.terms(cell)[0].numeral)
        return numbers


def _in_company(found: dict[int, Summary], last_run: int) -> Iterator[tuple[int, Summary]]:
    """Different statistics in a row bear each other out. A lone guess counts only at the end."""
    for i, (what, verdict) in found.items():
        is_label = what.startswith("the label")
        others = [found[k] for k in (i - 1, i + 1) if k in found and found[k].what != what]
        verdicts = {verdict, *(other.verdict for other in others)}
        if (
            others
            and not is_label
            and ("certain" in verdicts or (i > last_run and "doubtful" in verdicts))
        ):
            verdict = "certain"
        if verdict == "certain" or is_label or i > last_run:
            yield i, Summary(what, verdict)


def _shape(cell: Any) -> int:
    if not isinstance(cell, str):
        return _EMPTY if cell is None else _NUMBER
    if cell.lstrip("+-−.,( ")[:1].isdigit():
        return _NUMBER
    return _CODE if any(map(str.isdigit, cell)) else _WORD
