"""The progress bar."""

from __future__ import annotations

import sys
import warnings
from typing import Any

from tsrsr.history import summary
from tsrsr.optimizer import TSRSROptimizer, view_of
from tsrsr.run.schedule import Schedule
from tsrsr.run.settings import Settings


class Progress:
    """Shows the budget that is spent: in steps where that is the only one, else in evaluations."""

    def __init__(self, optimizer: TSRSROptimizer, schedule: Schedule, settings: Settings) -> None:
        self._view, self._schedule = view_of(optimizer), schedule
        self._in_steps = settings.n_calls is None and settings.n_steps is not None
        total, unit = (settings.n_steps, "step") if self._in_steps else (settings.n_calls, "eval")
        self._bar = _open_bar(total, self._spent(), unit) if settings.progress else None

    def show(self, n_held: int = 0) -> None:
        if self._bar is not None:
            standing = summary.standing(
                self._view.history, self._view.signs, self._view.start_row()
            )
            self._bar.update(self._spent() - self._bar.n)
            self._bar.set_postfix_str(", ".join(standing + [f"{n_held} raised"] * bool(n_held)))

    def close(self) -> None:
        if self._bar is not None:
            self.show()
            self._bar.close()

    def _spent(self) -> int:
        return self._schedule.n_steps if self._in_steps else self._schedule.n_finished


def _open_bar(total: int | None, done: int, unit: str) -> Any:
    """Return a tqdm bar, or None where nobody is watching."""
    if _in_notebook():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # without ipywidgets the text bar does as well
            from tqdm.auto import tqdm
    elif sys.stderr is not None and sys.stderr.isatty():
        from tqdm import tqdm
    else:
        return None
    return tqdm(total=total, initial=done, unit=unit, dynamic_ncols=True, miniters=1)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
