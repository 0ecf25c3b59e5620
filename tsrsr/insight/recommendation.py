"""The setting that the model believes best."""

import numpy as np

from tsrsr.history.history import History
from tsrsr.search.candidates import gather_candidates
from tsrsr.search.region import Region
from tsrsr.search.surrogates import Surrogates
from tsrsr.support.arrays import Array


def best_setting(
    surrogates: Surrogates, region: Region, history: History
) -> tuple[int | None, Array | None, float]:
    """A row of the history or else the codes of an untried point, and the mean there.

    With parameters held, few results or none may fit. Then an untried point competes with them,
    by its mean less one standard deviation.
    """
    results, model, space = surrogates.results, surrogates.objectives[0], region.space
    counts = results.eligible & surrogates.usable
    counts[surrogates.suspects] = False
    rows = np.flatnonzero(counts)
    rows = rows[region.keeps_fixed(history.told[results.rows[rows]])]
    unit = results.unit[rows]
    if region.fixed:
        found = gather_candidates(surrogates, region, results.unit, 1, np.random.default_rng(0))
        likely = np.ones(len(found.points), dtype=bool)
        for constraint, joint in zip(found.models[1:], found.joints[1:], strict=True):
            likely &= joint.mean - joint.std >= constraint.warp.warp(np.array(0.0))
        unit = np.vstack([unit, found.points[likely]])
    elif not len(rows):
        row = int(history.front[0])
        return row, None, float(history.results.y[row, 0])
    if not len(unit):
        return None, None, np.nan
    mean, std = model.posterior.predict(space.features(unit))
    top = int((mean - std * bool(region.fixed)).argmax())
    value = float(model.warp.unwarp(mean[top]))
    if top < len(rows):
        return int(results.rows[rows[top]]), None, value
    return None, region.to_codes(unit[[top]]), value
