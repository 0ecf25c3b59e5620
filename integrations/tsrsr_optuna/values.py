"""Between Optuna's values and the optimiser's, where they differ by more than their type."""

import math
from typing import Any

from optuna.distributions import BaseDistribution, FloatDistribution

SHARE = FloatDistribution(0, 1)  # how far along its range a value lies
_INSET = 1e-9  # of a range


def _insets(distribution: BaseDistribution) -> dict[float, float]:
    """Each bound of a continuous range, and the value just inside that stands for it.

    Optuna's samplers hardly ever return a bound, and objectives such as −log(u) rely on that.
    """
    if (
        not isinstance(distribution, FloatDistribution)
        or distribution.step
        or distribution.single()
    ):
        return {}
    low, high = distribution.low, distribution.high
    inset = _INSET * high - _INSET * low
    above = low + (min(inset, _INSET * low) if distribution.log else inset)
    return {
        low: max(above, math.nextafter(low, high)),
        high: min(high - inset, math.nextafter(high, low)),
    }


def to_optuna(distribution: BaseDistribution, code: float) -> Any:
    return distribution.to_external_repr(_insets(distribution).get(code, code))


def from_optuna(distribution: BaseDistribution, value: Any) -> float:
    code = distribution.to_internal_repr(value)
    return next((bound for bound, inside in _insets(distribution).items() if inside == code), code)


def _ends(distribution: Any) -> tuple[float, float]:
    margin = (distribution.step or 0) / 2
    low, high = distribution.low - margin, distribution.high + margin
    return (math.log(low), math.log(high)) if distribution.log else (low, high)


def to_share(distribution: Any, value: float) -> float:
    low, high = _ends(distribution)
    if low == high or (distribution.log and value <= 0):
        return 0.5
    share = ((math.log(value) if distribution.log else value) - low) / (high - low)
    return min(max(share, 0.0), 1.0)


def from_share(distribution: Any, share: float) -> Any:
    low, high = _ends(distribution)
    code = low + share * (high - low)
    code = math.exp(code) if distribution.log else code
    if step := distribution.step:
        code = distribution.low + step * round((code - distribution.low) / step)
    if share in (0, 1):
        code = distribution.high if share else distribution.low
    return to_optuna(distribution, min(max(code, distribution.low), distribution.high))


def shares_of(distribution: Any, value: float) -> tuple[float, float]:
    """The least and the largest share that lead to this value."""
    if distribution.single():
        return 0.0, 1.0
    margin, code = (distribution.step or 0) / 2, from_optuna(distribution, value)
    return to_share(distribution, code - margin), to_share(distribution, code + margin)
