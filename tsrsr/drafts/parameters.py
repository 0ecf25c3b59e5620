"""Describes a parameter by the values that it has had."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from tsrsr.drafts.survey import Column
from tsrsr.sheets.spelling import folded
from tsrsr.space.encoders import decimals
from tsrsr.support.arrays import Array

_MOST_LEVELS = 8
_LOG_SPAN = 30  # the least ratio of the ends, for a log scale
_SUM_SLACK = 0.011  # of the total: shares are rounded, as 33 + 33 + 33 is
_FEWEST_BLENDS, _MANY_BLENDS = 4, 50  # to believe a total, and a limit on the number of parts


def keys_of(column: Column, *, is_share: bool) -> dict[str, Any]:
    """The parameter's table in the experiment file."""
    if not column.is_numeric:
        return {"choices": _choices(column)}
    values = np.array(column.distinct)
    low, high, step = float(values[0]), float(values[-1]), _step(values)
    ends = {"low": low, "high": high}
    if is_share:
        is_grid = step and len(values) < column.filled.sum()
        return ends | ({"step": step} if is_grid else {})
    log = {"log": True} if _is_logarithmic(values) else {}
    is_repeated = len(values) <= column.filled.sum() / 2
    if is_repeated and len(values) <= _MOST_LEVELS:
        return {"choices": values.tolist(), "ordered": True} | log
    if is_repeated and step and not log:
        return ends | {"step": step}
    if not (values % 1).any():
        return ends | {"step": 1} | log
    if max(map(decimals, (low, high))) > 4:
        ends = {"low": _outward(low, -1), "high": _outward(high, 1)}
    return ends | log


def condition_of(column: Column, others: Sequence[Column]) -> dict[str, list[Any]] | None:
    """The choices of another parameter for which alone this one is filled in."""
    for parent in others if not column.filled.all() else ():
        if parent.filled.all() and not parent.is_numeric:
            cells = np.array([folded(cell) for cell in parent.cells])
            on = set(cells[column.filled].tolist())
            if on.isdisjoint(cells[~column.filled].tolist()):
                return {parent.name: [c for c in _choices(parent) if folded(c) in on]}
    return None


def shares_among(columns: Sequence[Column]) -> list[tuple[list[Column], float]]:
    """Each group of columns that has the same total in every run, with that total."""
    left = [c for c in columns if np.isfinite(c.numbers).all() and c.numbers.min() >= 0]
    if len(left) < 2 or len(left[0].cells) < _FEWEST_BLENDS:
        return []
    table, groups = np.column_stack([c.numbers for c in left]), []
    d = len(left)
    # Shares usually stand side by side. With enough runs, a regression finds them anywhere.
    guesses = [np.arange(i, i + size) for size in range(2, d + 1) for i in range(d - size + 1)]
    weights = np.linalg.lstsq(table, np.ones(len(table)), rcond=None)[0]
    guesses.append(np.flatnonzero(weights > 0.8 * weights.max()))
    is_taken = np.zeros(d, dtype=bool)
    for guess in guesses:
        if len(guess) < 2 or is_taken[guess].any():
            continue
        sums = table[:, guess].sum(axis=1)
        total = float(f"{np.median(sums):.3g}")
        total = next((each for each in (1, 100) if abs(total / each - 1) <= _SUM_SLACK), total)
        slack = min(_SUM_SLACK * total, 0.05 * np.ptp(table[:, guess], axis=0).min())
        if total and abs(sums - total).max() <= slack:
            groups.append(([left[j] for j in guess], total))
            is_taken[guess] = True
    return groups


def most_parts(shares: Sequence[Column]) -> int | None:
    """How many shares were ever used at once, if that looks like a rule."""
    counts = np.count_nonzero([column.numbers for column in shares], axis=0)
    return int(counts.max()) if len(counts) >= _MANY_BLENDS and counts.max() < len(shares) else None


def _choices(column: Column) -> list[Any]:
    """Spellings of a word are one choice. Case is kept apart in formulas, as in Co and CO."""
    counts = Counter(str(cell).strip() for cell in column.cells if cell is not None)
    lower = {folded(text) for text in counts if text.islower() and text.replace(" ", "").isalpha()}
    kinds: dict[str, str] = {}
    for text, _ in counts.most_common():
        is_word = folded(text) in lower or (len(text) > 4 and text.replace(" ", "").isalpha())
        kinds.setdefault(folded(text) if is_word else text.removesuffix(".0"), text)
    return [text for text in counts if text in kinds.values()]


def _step(values: Array) -> float | None:
    """The spacing of a grid that holds all the values, and is mostly filled by them."""
    step = float(f"{np.diff(values).min():.6g}")
    steps = (values - values[0]) / step
    is_grid = abs(steps - steps.round()).max() < 1e-6 and len(values) > steps[-1] / 2
    return step if is_grid else None


def _is_logarithmic(values: Array) -> bool:
    """Whether the values are spread more evenly over their logarithms than over their range."""
    if not 0 < values[0] <= values[-1] / _LOG_SPAN:
        return False

    def unevenness(scaled: Array) -> float:
        return float(
            abs((scaled - scaled[0]) / np.ptp(scaled) - np.linspace(0, 1, len(scaled))).mean()
        )

    return unevenness(np.log(values)) <= unevenness(values) + 1e-9


def _outward(end: float, direction: int) -> float:
    """With four digits, and still holding the value."""
    short = float(f"{end:.4g}")
    if (short - end) * direction >= 0:
        return short
    return float(f"{short + direction * 10.0 ** (np.floor(np.log10(abs(end))) - 3):.4g}")
