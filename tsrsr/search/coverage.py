"""Makes a design try every choice, since a choice that was never run can't be judged."""

import numpy as np

from tsrsr.search.region import PoolRegion, Region, is_new
from tsrsr.space.encoders import RangeEncoder
from tsrsr.support.arrays import Array

_PASSES = 3  # An exchange can free another point, where choices depend on each other.
_ROWS, _DRAWS = 2000, 64  # the random points that may stand in: of a pool, and of other regions


def with_every_choice(
    region: Region, taken: Array, points: Array, rng: np.random.Generator
) -> Array:
    """The points, with those that repeat a choice exchanged for ones with an untried choice.

    Levels count as choices if there is room for all. Otherwise the design spreads them better.
    """
    is_listed = np.array([not isinstance(each, RangeEncoder) for each in region.encoders])
    has_room = region.space.categorical | (region.sizes <= len(taken) + len(points))
    columns = np.flatnonzero(is_listed & has_room & (region.sizes > 1))
    choices = [region.encoders[j].codes() for j in columns]
    design = np.vstack([taken, points])
    codes = region.space.to_codes(design)[:, columns] if len(columns) else design[:, :0]

    def untried(rows: Array) -> list[Array]:
        return [np.setdiff1d(each, rows[:, k]) for k, each in enumerate(choices)]

    stand_ins = None
    for _ in range(_PASSES):
        before = design.copy()
        # From the last point on, as the first lies near the centre. More than so many don't help.
        for i in range(len(design) - 1, len(taken) - 1, -1)[: 4 * sum(map(len, choices))]:
            if not any(map(len, missing := untried(codes))):
                return design[len(taken) :]
            if stand_ins is None:
                stand_ins = region.uniform(_ROWS if isinstance(region, PoolRegion) else _DRAWS, rng)
                stand_ins = stand_ins[region.allows(stand_ins)]
            wanted, changed = untried(np.delete(codes, i, axis=0)), design[i : i + 1]
            for k, j in enumerate(columns):
                if len(missing[k]) and codes[i, k] not in wanted[k]:
                    single = design[[i, i]]
                    single[0] = changed[0]
                    single[:, j] = region.space.encoders[j].to_unit(rng.choice(missing[k], 1))
                    changed = np.vstack([single, changed[1:]])
            changed = region.snap(changed)
            options = np.vstack([changed[region.allows(changed)], stand_ins])
            options = np.vstack([design[i], options[is_new(options, design)]])
            theirs = region.space.to_codes(options)[:, columns]
            gains = np.sum([np.isin(theirs[:, k], each) for k, each in enumerate(wanted)], axis=0)
            design[i], codes[i] = options[gains.argmax()], theirs[gains.argmax()]
        if (design == before).all():
            break
    return design[len(taken) :]
