"""An estimator's own settings, as the first point of a search."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import skopt
from skopt.space import Categorical, Dimension, Integer

from tsrsr_skopt.space import Point


def with_own_settings(
    point: Point, estimator: Any, names: Sequence[str], space: skopt.Space
) -> Point:
    """Those that lie in the space take the place of the point's values. Names are sorted."""
    settings, own = estimator.get_params(deep=True), list(point)
    for j, (name, dimension) in enumerate(zip(names, space.dimensions, strict=True)):
        if name in settings:
            own[j] = next(iter(_matches(settings[name], dimension)), point[j])
        if own[j] is not settings.get(name):  # A pipeline's step has become another estimator.
            settings = {
                key: value for key, value in settings.items() if not key.startswith(f"{name}__")
            }
            inner = own[j].get_params(deep=True) if hasattr(own[j], "get_params") else {}
            settings |= {f"{name}__{key}": value for key, value in inner.items()}
    return own if space.constraint is None or space.constraint(own) else point


def _matches(value: Any, dimension: Dimension) -> list[Any]:
    if isinstance(dimension, Categorical):
        return [choice for choice in dimension.categories if repr(choice) == repr(value)]
    kind = Integral if isinstance(dimension, Integer) else Real
    if isinstance(value, bool) or not isinstance(value, kind) or value not in dimension:
        return []
    return [int(value) if isinstance(value, Integral) and kind is Integral else float(value)]
