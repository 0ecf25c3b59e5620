"""What a campaign can say of itself. Nothing here changes it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tsrsr.campaign.asking import rounded_batch, start_rows
from tsrsr.campaign.state import State
from tsrsr.history import summary
from tsrsr.history.history import History
from tsrsr.history.observations import Observation, Suspect
from tsrsr.insight import effects, recommendation, validation
from tsrsr.insight.bounds import pressed_bounds
from tsrsr.insight.gain import possible_gain
from tsrsr.reading.fixed import read_fixed, read_same
from tsrsr.reading.points import as_mappings, check_bounds, read_points
from tsrsr.search.beliefs import Beliefs
from tsrsr.space import Space
from tsrsr.support import checks
from tsrsr.support.arrays import Array
from tsrsr.support.blas import single_thread


class View:
    """The plots, the command and the adapters read this. It follows the campaign as it changes."""

    def __init__(self, state: State):
        self._state, self._lock = state, state.lock
        self.directions, self.signs = state.directions, state.signs

    @property
    def space(self) -> Space:
        return self._state.space

    @property
    def history(self) -> History:
        return self._state.history

    @property
    def n_initial(self) -> int:
        return self._state.options.n_initial or 0

    def beliefs(self) -> Beliefs:
        beliefs = self._state.search.beliefs(self._state.evidence())
        if not beliefs.measured.any(axis=0).all():
            raise RuntimeError("There is no model yet. Tell at least one successful evaluation.")
        return beliefs

    def start_row(self) -> int | None:
        """Of the result of the first point in ``x0``, once it has one."""
        history = self.history
        for row in start_rows(self.space, history, self._state.options.x0[:1]):
            if row is not None and row < len(history.told) and not history.withdrawn[row]:
                return row if history.results.succeeded[row] else None
        return None

    def possible_gain(self, fixed: Mapping[str, Any] | None = None) -> float:
        with self._lock, single_thread():
            region = self._state.region(read_fixed(self.space, fixed))
            return possible_gain(self._state.search.beliefs(self._state.evidence()), region)

    def wants_replicates(self) -> bool:
        """Whether they are off, although the noise is large."""
        with self._lock, single_thread():
            beliefs = self._state.search.beliefs(self._state.evidence())
            is_off = not self._state.options.replicates and beliefs.usable.any()
            return bool(is_off and validation.noise_is_large(beliefs))

    def pending(self) -> Any:
        with self._lock:
            return self.space.points(self.history.pending)

    def observations(self, rows: Array | None = None) -> list[Observation]:
        with self._lock:
            rows = np.arange(len(self.history.told)) if rows is None else rows
            return self.history.observations(rows, self.space, self.signs)

    def pareto_front(self) -> list[Observation]:
        with self._lock:
            return self.observations(self.history.front)

    def to_dataframe(self) -> Any:
        with self._lock:
            return summary.to_dataframe(self.history, self.space, self.signs)

    def rounded(self, points: Any, digits: int = 3, same: Any = None) -> Any:
        """The points as a person would dispense them, and still allowed and distinct."""
        with self._lock:
            codes, shared = read_points(self.space, points), read_same(self.space, same)
            return self.space.points(rounded_batch(self._state, codes, digits, shared))

    def recommend(self, fixed: Mapping[str, Any] | None) -> Observation | None:
        with self._lock, single_thread():
            region = self._state.region(read_fixed(self.space, fixed))
            if not self.history.eligible.any():
                return None
            row, codes, mean = recommendation.best_setting(self.beliefs(), region, self.history)
            if row is None:
                return (
                    None
                    if codes is None
                    else Observation(self.space.points(codes)[0], mean * float(self.signs[0]))
                )
            (top,) = self.observations(np.array([row]))
            return Observation(top.x, mean * float(self.signs[0]), None, top.constraints)

    def predict(self, X: Any) -> tuple[Array, Array]:
        with self._lock, single_thread():
            points = as_mappings(self.space, X, self.history.dropped)[0]
            codes = self.space.encode(points, fractions=bool(self.history.ended.outside.any()))
            unit = self.space.to_unit(codes)
            check_bounds(self.space, codes, excused=np.all(np.isfinite(unit), axis=1))
            mean, std = validation.predict(self.beliefs(), unit)
        mean *= self.signs
        return (mean[:, 0], std[:, 0]) if len(self.signs) == 1 else (mean, std)

    def _objective(self, objective: Any) -> int:
        if checks.whole_number("objective", objective, 0) >= len(self.signs):
            raise ValueError(f"objective must be below {len(self.signs)}, got {objective!r}.")
        return int(objective)

    def cross_validation(self, objective: int = 0) -> tuple[Array, Array, Array]:
        """The rows of the successful results, and their mean and std, each predicted without it."""
        with self._lock, single_thread():
            rows, mean, std = validation.cross_validate(
                self.beliefs(), self.history, self._objective(objective)
            )
            return rows, mean * self.signs[objective], std

    def finds_signal(self, objective: int = 0) -> bool:
        with self._lock, single_thread():
            return validation.finds_signal(self.beliefs(), self._objective(objective))

    def importances(self, objective: int = 0) -> dict[str, float]:
        with self._lock, single_thread():
            return effects.importances(
                self.beliefs(), self._state.region({}), self._objective(objective)
            )

    def effect(self, name: str, objective: int = 0) -> tuple[list[Any], Array, Array]:
        """Values of the parameter, and the mean prediction there over the others, with its std."""
        with self._lock, single_thread():
            j = self.space.names.index(name)
            codes, mean, std = effects.effect(
                self.beliefs(), self._state.region({}), j, self._objective(objective)
            )
            values = [self.space.encoders[j].value(code) for code in codes.tolist()]
            return values, mean * self.signs[objective], std

    def suspects(self) -> list[Suspect]:
        with self._lock, single_thread():
            if not self._state.evidence().succeeded.any():
                return []
            beliefs = self.beliefs()
            strays, rows = beliefs.strays, beliefs.evidence.rows
            reasons = {
                "contradicted": strays.doubted,
                "not retested": strays.hits & strays.weighed_down,
                "penalty": beliefs.penalties & ~beliefs.evidence.is_partial[:, None],
            }
            return sorted(
                Suspect(int(rows[i]), j, reason)
                for reason, mask in reasons.items()
                for i, j in np.argwhere(mask).tolist()
            )

    def hits(self) -> Array:
        """The row and the objective of each value that is surprisingly good, and believed."""
        with self._lock, single_thread():
            evidence = self._state.evidence()
            if not evidence.succeeded.any():
                return np.empty((0, 2), dtype=int)
            strays = self.beliefs().strays
            rows, objectives = np.nonzero(strays.hits & ~strays.weighed_down)
            return np.column_stack([evidence.rows[rows], objectives])

    def advice(self) -> list[str]:
        with self._lock, single_thread():
            return pressed_bounds(self.space, self.history, self.beliefs)

    def describe(self) -> str:
        with self._lock:
            journal = self._state.journal
            text = summary.describe(self.history, self.directions, self.signs, self.start_row())
            text += f", journal {str(journal.path)!r}" if journal else ""
            return ". ".join([text, *(sentence.removesuffix(".") for sentence in self.advice())])
