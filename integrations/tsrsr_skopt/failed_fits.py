"""Keeping a search going when every fit of a batch fails.

scikit-learn takes a batch of candidates for the whole search. If all its fits fail, it raises and
forgets the batch, whatever ``error_score`` says. With one candidate a batch, that is any failure.
"""

import re
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sklearn.exceptions import FitFailedWarning

Candidate = dict[str, Any]
Results = dict[str, Any]
Fit = dict[str, Any]


@dataclass
class _FailedCandidate:
    row: int
    parameters: Candidate
    seconds: float


class TolerantEvaluator:
    """Wraps scikit-learn's ``evaluate_candidates`` and remembers the batches that it drops."""

    def __init__(self, evaluate: Callable[[list[Candidate]], Results], error_score: Any) -> None:
        self._evaluate = evaluate
        self._error_score = error_score
        self._n_rows = 0
        self._results: Results | None = None
        self._last_error: ValueError | None = None
        self.failed: list[_FailedCandidate] = []

    def __call__(self, candidates: list[Candidate]) -> Results | None:
        """Return scikit-learn's results so far, or None if every fit of this batch failed."""
        first_row, start = self._n_rows, time.perf_counter()
        self._n_rows += len(candidates)
        try:
            self._results = self._evaluate(candidates)
        except ValueError as error:
            if self._error_score == "raise" or not re.match(r"\s*All the \d+ fits", str(error)):
                raise
            self._last_error = error
        else:
            return self._results
        seconds = (time.perf_counter() - start) / len(candidates)
        self.failed += [
            _FailedCandidate(first_row + i, c, seconds) for i, c in enumerate(candidates)
        ]
        details = str(self._last_error).split("\n\n", 1)[-1]
        warnings.warn(
            f"Every fit failed for {[dict(c) for c in candidates]}. The scores are set to "
            f"error_score={self._error_score}.\n{details}",
            FitFailedWarning,
            stacklevel=2,
        )
        return None

    def results(self) -> Results:
        """Return the dict that scikit-learn will publish; raise if no fit at all succeeded."""
        if self._results is None:
            raise ValueError(
                f"All the fits failed, for each of the {self._n_rows} candidates. Set "
                f"error_score='raise' to debug them. The last batch:{self._last_error}"
            )
        return self._results

    def with_failures(
        self, candidates: list[Candidate], n_splits: int, fits: list[Fit]
    ) -> tuple[list[Candidate], int, list[Fit]]:
        """Return scikit-learn's candidates and fits with the dropped ones back in their rows."""
        candidates, fits = list(candidates), list(fits)
        blank = {**fits[0], "score_time": 0.0}
        for key in blank.keys() & {"test_scores", "train_scores"}:
            several = isinstance(blank[key], dict)
            blank[key] = (
                dict.fromkeys(blank[key], self._error_score) if several else self._error_score
            )
        for failure in self.failed:
            candidates.insert(failure.row, failure.parameters)
            at = failure.row * n_splits
            fits[at:at] = [{**blank, "fit_time": failure.seconds / n_splits}] * n_splits
        return candidates, n_splits, fits
