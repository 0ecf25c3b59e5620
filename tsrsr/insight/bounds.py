"""Notices when the best points press against a bound."""

from collections.abc import Callable

import numpy as np

from tsrsr.history.history import History
from tsrsr.insight.validation import finds_signal
from tsrsr.search.beliefs import Beliefs
from tsrsr.space import Space
from tsrsr.space.pool import PoolSpace
from tsrsr.support.arrays import Array

_FEWEST_RESULTS, _BEST, _PRESSING = 10, 5, 3  # So many of the best must be at the bound.
_NEAR, _INWARD = 0.02, 0.25  # shares of the range
_WORTH_SAYING = 0.05  # what moving inward must cost, as a share of the values' spread
_SURE = 2.5  # standard deviations of that cost


def pressed_bounds(space: Space, history: History, beliefs: Callable[[], Beliefs]) -> list[str]:
    """A sentence for each. The model is asked too, since a parameter of no effect drifts there."""
    rows = np.flatnonzero(history.eligible)
    if (
        len(rows) < _FEWEST_RESULTS
        or history.results.y.shape[1] > 1
        or history.targets
        or isinstance(space, PoolSpace)
    ):
        return []
    y = history.results.y[rows, 0]
    best = rows[np.argsort(-y, kind="stable")[:_BEST]]
    unit, sentences = history.results.unit[best], []
    for j in np.flatnonzero(space.numeric & (space.sizes > 2)).tolist():
        encoder = space.encoders[j]
        ends = encoder.from_unit(np.array([0.0, 1.0]))
        for side, bound, inward in zip(("lower", "upper"), ends, (_INWARD, -_INWARD), strict=True):
            near = abs(unit[:, j] - encoder.to_unit(bound)) <= _NEAR
            near &= ~np.isnan(history.told[best, j])
            is_empty_share = bound == 0 and j in space.restrictions.columns
            if not near[0] or near.sum() < _PRESSING or is_empty_share:
                continue
            pair = unit[[0, 0]]
            pair[1, j] += inward
            if _is_better(beliefs(), space.features(pair), _WORTH_SAYING * y.std()):
                sentences.append(
                    f"The best points press against the {side} bound of {space.names[j]!r}, "
                    f"{encoder.value(bound):g}: widen it if you can."
                )
    return sentences if sentences and finds_signal(beliefs(), 0) else []


def _is_better(beliefs: Beliefs, pair: Array, margin: float) -> bool:
    """Whether the model is sure that the first point beats the second, and by enough."""
    model, contrast = beliefs.objectives[0], np.array([1, -1])
    joint = model.joint(pair)
    std = np.sqrt(max(contrast @ joint.covariance(np.arange(2)) @ contrast, 0))
    is_sure = contrast @ joint.mean > _SURE * std
    return bool(is_sure and contrast @ model.bounded_mean(pair) > margin)
