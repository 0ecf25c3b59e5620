"""A parameter along an axis."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr.plots import common
from tsrsr.space import Categorical, Integer, Ordinal
from tsrsr.space.encoders import LevelEncoder, encoder_of, values_of
from tsrsr.support.checks import as_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MARGIN = 0.04
_MOST_LEVEL_TICKS = 8
_MOST_CHOICE_TICKS = 40


class Scale:
    """Numbers lie at their value, and other choices at 0, 1, 2 and so on.

    It grows to take in whatever is placed on it, as results from before a change of space.
    """

    def __init__(self, name: str, dimension: Any):
        self.name, self._dimension, self._encoder = name, dimension, encoder_of(dimension)
        self._listed: list[Any] | None = None
        if isinstance(dimension, Categorical | Ordinal):
            self._listed = list(values_of(dimension))
        self.is_numeric = self._listed is None or isinstance(self._encoder, LevelEncoder)
        self.is_discrete = self._listed is not None or dimension.step is not None
        self.log = self.is_numeric and dimension.log
        self._former: list[str] = []
        ends: Any = self._listed or (dimension.low, dimension.high)
        self._low: float = min(ends) if self.is_numeric else 0
        self._high: float = max(ends) if self.is_numeric else 0

    def place(self, value: Any) -> float:
        if self.is_numeric:
            if as_number(value) is None or (self.log and value <= 0):
                return np.nan
            self._low, self._high = min(self._low, value), max(self._high, value)
            return float(value)
        try:
            return self._encoder.code(value)
        except ValueError:
            if (text := common.short(value)) not in self._former:
                self._former.append(text)
            return self._encoder.size + self._former.index(text)

    def places(self, values: Any) -> np.ndarray:
        return np.array([self.place(value) for value in values], float)

    def grid(self, resolution: int) -> list[Any]:
        """Values that cover the parameter evenly, from left to right."""
        encoder = self._encoder
        if self._listed is not None:
            return sorted(self._listed) if self.is_numeric else self._listed
        if encoder.size <= resolution:
            return list(map(encoder.value, encoder.codes()))
        return list(map(encoder.value, np.unique(encoder.from_unit(np.linspace(0, 1, resolution)))))

    def lay_out(self, ax: Axes, which: str) -> None:
        """Give the "x" or "y" axis the parameter's name, scale, range and ticks."""
        axis: Axis = getattr(ax, f"{which}axis")
        axis.set_label_text(common.label(self.name), parse_math=False)
        if not self.is_numeric:
            texts = [*map(common.short, self._listed or ()), *self._former]
            shown = range(0, len(texts), -(-len(texts) // _MOST_CHOICE_TICKS))
            _set_ticks(axis, shown, [texts[i] for i in shown])
            ax.set(**{f"{which}lim": (-0.5, len(texts) - 0.5)})
            return
        low, high = self._low, self._high
        if self.log:
            ax.set(**{f"{which}scale": "log"})
            limits = low / (high / low) ** _MARGIN, high * (high / low) ** _MARGIN
        else:
            limits = low - _MARGIN * (high - low), high + _MARGIN * (high - low)
            if isinstance(self._dimension, Integer):
                common.whole_ticks(axis)
        if self._listed is not None and len(self._listed) <= _MOST_LEVEL_TICKS:
            axis.set_ticks([], minor=True)
            _set_ticks(axis, self._listed, list(map(common.short, self._listed)))
        if low < high:
            ax.set(**{f"{which}lim": limits})


def _set_ticks(axis: Axis, places: Any, texts: list[str]) -> None:
    style: common.Style = {"fontsize": "x-small"} if len(texts) > 12 else {}
    wrapped = [common.label(text, 12) for text in texts]
    longest = max(len(line) for text in wrapped for line in text.split("\n"))
    if axis is axis.axes.xaxis and len(texts) * longest > 30:
        style |= {"rotation": 90 if len(texts) > 8 else 40, "ha": "right"}
        style |= {"rotation_mode": "anchor", "va": "center" if len(texts) > 8 else "top"}
        wrapped = [common.label(text, 16, lines=1) for text in texts]
    axis.set_ticks(places, wrapped, parse_math=False, **style)
