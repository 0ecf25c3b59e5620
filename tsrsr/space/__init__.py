"""Search spaces.

A point has three forms. The user's is a row or a dict. Its *codes* are one float per parameter:
the value itself, a category's index, or NaN if inactive. Its *unit* form lies in the unit cube.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from tsrsr.space.dimensions import Categorical, Dimension, Integer, Ordinal, Real
from tsrsr.space.never import Never
from tsrsr.space.pool import Pool, PoolSpace
from tsrsr.space.product import Space
from tsrsr.space.restrictions import AtMost, Restriction

__all__ = [
    "AtMost",
    "Categorical",
    "Integer",
    "Never",
    "Ordinal",
    "Pool",
    "Real",
    "Space",
    "make_space",
]


def make_space(
    space: Any,
    conditions: Any = None,
    restrictions: Sequence[Restriction] = (),
    former: Mapping[str, Dimension] | None = None,
) -> Space:
    return (PoolSpace if isinstance(space, Pool) else Space)(
        space, conditions, restrictions, former
    )
