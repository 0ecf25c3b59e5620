"""The entries of ``models``: light views of one shared record, fitted when they are used."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from skopt.space import Categorical, Real, Space

from tsrsr import GaussianProcess, TSRSROptimizer, legacy
from tsrsr.support.versions import check_version
from tsrsr_skopt.space import CorePoint, Point, Translator


class Record:
    """A run's observations, only ever appended to, and the one model last fitted to some."""

    def __init__(self, space: Space, model: GaussianProcess | None) -> None:
        self.translator = Translator(space)
        self.model = model
        self.user_points: list[Point] = []
        self.points: list[CorePoint] = []
        self.values: list[float] = []
        self._fitted: tuple[int, TSRSROptimizer] | None = None
        # One dict for good, which a pickle then holds once for all the models.
        self.plain = {
            "space": space,
            "model": model,
            "points": self.user_points,
            "values": self.values,
        }

    @classmethod
    def restored(cls, plain: dict[str, Any]) -> "Record":
        """The record of an unpickled ``plain``: the same one for all that shared it."""
        if "record" not in plain:
            plain["record"] = cls(plain["space"], plain["model"])
            plain["record"].catch_up(plain["points"], plain["values"])
        return plain["record"]

    def is_start_of(self, points: list[Point], values: Sequence[float]) -> bool:
        """Whether these observations begin with the recorded ones."""
        n = len(self.points)
        return points[:n] == self.user_points and np.array_equal(
            values[:n], self.values, equal_nan=True
        )

    def catch_up(self, points: list[Point], values: Sequence[float]) -> None:
        """Append the observations that come after the recorded ones."""
        n = len(self.points)
        self.points += [self.translator.to_core(point) for point in points[n:]]
        self.user_points += [copy(point) for point in points[n:]]
        self.values += values[n:]

    def fitted_to_first(self, n: int) -> TSRSROptimizer:
        """Return an optimiser that knows the first n observations, for predictions."""
        fitted = self._fitted
        if fitted is None or fitted[0] != n:
            # These models draw the whole space. The search's output warp would buy detail near
            # the minimum by flattening everything else.
            model = replace(self.model or GaussianProcess(), warp=False)
            # A fresh fit with a fixed seed: predictions neither depend on the run nor disturb it.
            core = TSRSROptimizer(self.translator.dimensions, model=model, seed=0)
            core.tell(self.points[:n], self.values[:n])
            fitted = self._fitted = (n, core)
        return fitted[1]


class Surrogate(RegressorMixin, BaseEstimator):
    """The Gaussian process on the first ``n_observations`` of a run."""

    def __init__(self, record: Record, n_observations: int) -> None:
        self.record = record
        self.n_observations = n_observations

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"version": 1, "record": self.record.plain}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" not in state:
            state = state | {"version": 1, "record": legacy.skopt_record(state["record"])}
        check_version("model", state, 1)
        self.record, self.n_observations = Record.restored(state["record"]), state["n_observations"]

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return f"Surrogate(n_observations={self.n_observations})"

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict the objective, in its own units.

        Parameters
        ----------
        X : array of shape (n, space.transformed_n_dims)
            Points as ``space.transform`` gives them. They may lie outside the bounds.
        return_std : bool, default False
            Whether to return the standard deviation as well.

        Returns
        -------
        mean : ndarray of shape (n,)
            The predicted values.
        std : ndarray of shape (n,)
            Without the observation noise, as in skopt. Only if ``return_std`` is true.
        """
        points = _core_points(self.record.translator, X)
        mean, std = self.record.fitted_to_first(self.n_observations).predict(points)
        return (mean, std) if return_std else mean

    @property
    def X_train_(self) -> np.ndarray:
        """The transformed points of the evaluations that succeeded."""
        points = self.record.user_points[: self.n_observations]
        return self.record.translator.space.transform(points)[np.isfinite(self._values())]

    @property
    def y_train_(self) -> np.ndarray:
        """Their values, standardised as in skopt."""
        return (self._successes() - self.y_train_mean_) / self.y_train_std_

    @property
    def y_train_mean_(self) -> float:
        """The mean of the values."""
        values = self._successes()
        return float(values.mean()) if values.size else 0.0

    @property
    def y_train_std_(self) -> float:
        """Their standard deviation, which ``StdStopper`` reads; 1 if they are all equal."""
        values = self._successes()
        return float(values.std() or 1.0) if values.size else 1.0

    @property
    def estimators_(self) -> list["Surrogate"]:
        """Where skopt's plots look for the objective's model under a per-second acquisition."""
        return [self]

    def _values(self) -> np.ndarray:
        return np.array(self.record.values[: self.n_observations])

    def _successes(self) -> np.ndarray:
        values = self._values()
        return values[np.isfinite(values)]


def _core_points(translator: Translator, X: Any) -> list[CorePoint]:
    """skopt's transformers refuse what is outside the bounds, though its own models take it."""
    space = translator.space
    columns, names = list(getattr(X, "columns", ())), space.dimension_names
    if columns != names and set(columns) == set(names):
        raise ValueError(f"X has the columns {columns}; put them in the space's order, {names}.")
    X = np.array(X)
    if X.shape[1:] != (space.transformed_n_dims,):
        return translator.from_transformed(X)  # which says what is wrong
    beyond, column = {}, 0
    for name, dimension in zip(translator.dimensions, space, strict=True):
        if not isinstance(dimension, Categorical):
            (low, high), values = dimension.transformed_bounds, X[:, column].astype(float)
            outside = np.flatnonzero((values < low) | (values > high))
            X[outside, column] = np.clip(values[outside], low, high)
            if isinstance(dimension, Real):
                for row in outside.tolist():
                    beyond[row, name] = _along(dimension, (values[row] - low) / (high - low))
        column += dimension.transformed_size
    points = translator.from_transformed(X)
    for (row, name), value in beyond.items():
        points[row][name] = value
    return points


def _along(dimension: Real, share: float) -> float:
    if dimension.prior == "log-uniform":
        return float(dimension.low * (dimension.high / dimension.low) ** share)
    return float(dimension.low + (dimension.high - dimension.low) * share)
