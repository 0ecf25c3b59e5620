"""Tells a sheet's parameters from its IDs, notes and other measurements."""

import math
import re
from collections.abc import Sequence

import numpy as np

from tsrsr.drafts.survey import Column, Survey
from tsrsr.sheets import units
from tsrsr.sheets.spelling import folded

_ID = re.compile(
    r"(?:id|#|no|nr|number|index|idx|entry|run|trial|exp|expt|experiment|sample|well|vial|barcode"
    r"|plate|batch|round|rep|replicate|row|order|unnamed:\d+)(?:id|no|nr|#|number|name|order)?"
)
_NOTE = re.compile(
    r"(?:note|comment|remark|observation|description|operator|user|author|date|status|priority"
    r"|source|reference|doi|failed|stopped|withdrawn|feasible|bemerkung(?:en)?|datum|remarque)s?"
)
_ERROR = r"(?:sd|std|stdev|stddev|sigma|sem|se|err|error|noise|noisestd|uncertainty|±|\+/-)"
_MANY_ROWS = 24  # from which on a complete grid is no accident

ID, NOTE, MEASURED = "an ID", "a note", "another measurement"


def noise_of(name: str, survey: Survey) -> Column | None:
    """The column with an objective's standard deviations."""
    stem = re.escape(_stem(name))
    alone = "?" * (len(survey.objectives) == 1)
    pattern = rf"(?:{stem}){alone}{_ERROR}|{_ERROR}{stem}"
    found = (c for c in survey.columns if re.fullmatch(pattern, _stem(c.name)))
    taken = [column for group in survey.objectives.values() for column in group]
    return next(
        (c for c in found if c not in taken and c.is_numeric and min(c.distinct) >= 0), None
    )


def left_out(survey: Survey, results: Sequence[Column]) -> dict[Column, str]:
    """The other columns that are no parameters, each with what it is taken for."""
    columns, reasons = survey.columns, dict[Column, str]()
    first = min(map(columns.index, results))
    before = [c for c in columns[:first] if not _clerical(c, is_first=c is columns[0])]
    has_result = np.any([column.filled for column in results], axis=0)
    for column in (c for c in columns if c not in results):
        earlier = [c for c in columns[: columns.index(column)] if c not in (*reasons, *results)]
        if why := _clerical(column, is_first=column is columns[0]):
            reasons[column] = why
        elif before and columns.index(column) > first and column.is_numeric:
            reasons[column] = f"{MEASURED}, as it comes after the objective"
        elif not has_result.all() and (column.filled == has_result).all():
            reasons[column] = f"{MEASURED}, as it is empty where the objective is"
        elif _stem(column.name) in map(_stem, survey.objectives):
            reasons[column] = f"{MEASURED}, as it is named like the objective"
        elif _is_decided_by(column, earlier):
            reasons[column] = f"{MEASURED}, as the columns before it make a complete grid"
    return reasons


def _clerical(column: Column, *, is_first: bool) -> str | None:
    name, distinct, n = folded(column.name), column.distinct, int(column.filled.sum())
    if not n:
        return "empty"
    if _ID.fullmatch(name) or re.search(r"[\s_](id|no\.?|#)$", column.name, re.I):
        return ID
    if _NOTE.fullmatch(name) or column.has_dates:
        return NOTE
    if len(distinct) == 1:
        return "never varied"
    if column.is_numeric:
        counts_up = (np.diff(column.numbers) == 1).all() and column.numbers[0] % 1 == 0
        return ID if counts_up and n >= (4 if is_first else 10) else None
    texts = list(map(str, distinct))
    if len(texts) == n >= 4 and all(re.fullmatch(r"[\w-]{0,12}\d[\w-]{0,8}", t) for t in texts):
        starts = {re.split(r"\d", text)[0] for text in texts}
        if is_first and len(starts) <= n / 2:
            return ID
    is_wordy = np.mean([len(text.split()) for text in texts]) >= 3
    return NOTE if len(texts) > n / 2 and (is_wordy or 2 * n <= len(column.cells)) else None


def _is_decided_by(column: Column, earlier: Sequence[Column]) -> bool:
    """Whether the earlier columns already tell the runs apart, so that this one wasn't set."""
    n = len(column.cells)
    if n < _MANY_ROWS or len(earlier) < 2 or not column.is_numeric or len(column.distinct) < n / 4:
        return False
    combinations = len(set(zip(*(map(str, each.cells) for each in earlier), strict=True)))
    return combinations >= 0.9 * n and math.prod(len(c.distinct) for c in earlier) <= 1.2 * n


def _stem(name: str) -> str:
    stem, unit = units.split_header(name)
    return re.sub(r"[()\[\]]", "", folded(stem if unit and units.is_known(unit) else name))
