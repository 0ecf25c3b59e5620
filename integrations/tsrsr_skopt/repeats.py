"""Telling whether an initial point has been evaluated before, as it has when a seed is reused."""

import numpy as np

import tsrsr
from tsrsr_skopt.space import CorePoint, Translator

_NEARLY_EQUAL = 1e-3  # of a range, since earlier results may have been saved with few digits


class Tried:
    def __init__(self, translator: Translator, points: list[CorePoint]) -> None:
        dimensions = translator.dimensions.values()
        self._reals = {i: d for i, d in enumerate(dimensions) if isinstance(d, tsrsr.Real)}
        self._tolerance = [_NEARLY_EQUAL * (i in self._reals) for i in range(len(dimensions))]
        self._rows = self._scaled(points)

    def __contains__(self, point: CorePoint) -> bool:
        return bool((abs(self._rows - self._scaled([point])) <= self._tolerance).all(axis=1).any())

    def _scaled(self, points: list[CorePoint]) -> np.ndarray:
        rows = np.array([list(point.values()) for point in points], dtype=float)
        for i, real in self._reals.items():
            scale = np.log if real.log else np.asarray
            rows[:, i] = scale(rows[:, i]) / ((scale(real.high) - scale(real.low)) or 1)
        return rows
