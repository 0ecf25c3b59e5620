"""The setting that the model believes best."""

import numpy as np

from tsrsr.history.history import History
from tsrsr.search.beliefs import Beliefs
from tsrsr.search.candidates import gather_candidates
from tsrsr.search.closeness import folded
from tsrsr.search.region import Region
from tsrsr.support.arrays import Array


def best_setting(
    beliefs: Beliefs, region: Region, history: History
) -> tuple[int | None, Array | None, float]:
    """A row of the history or else the codes of an untried point, and the mean there.

    With parameters held, few results or none may fit. Then an untried point competes with them,
    by its mean less one standard deviation.
    """
    evidence, model, space = beliefs.evidence, beliefs.objectives[0], region.space
    counts = evidence.eligible & beliefs.usable
    counts[beliefs.suspects] = False
    rows = np.flatnonzero(counts)
    rows = rows[region.keeps_fixed(history.told[evidence.rows[rows]])]
    unit = evidence.unit[rows]
    if region.fixed:
        rng = np.random.default_rng(0)
        found = gather_candidates(beliefs, region, beliefs.likely_to_succeed, evidence.unit, 1, rng)
        likely = np.ones(len(found.points), dtype=bool)
        for constraint, joint in zip(beliefs.constraints, found.joints[1:], strict=True):
            likely &= joint.mean - joint.std >= constraint.warp(np.array(0.0))
        unit = np.vstack([unit, found.points[likely]])
    elif not len(rows):
        row = int(history.front[0])
        return row, None, float(history.results.y[row, 0])
    if not len(unit):
        return None, None, np.nan
    mean, std = model.posterior.predict(space.features(unit))
    merit = mean
    if evidence.targets:
        merit = -folded(mean - model.warp(np.array(evidence.targets[0])), std)[0]
    merit = merit - std * bool(region.fixed)
    # The model may take a hit for noise, but it is believed until it has been retested.
    hits = np.flatnonzero(beliefs.awaiting_retest[rows])
    top = int(hits[merit[hits].argmax()] if len(hits) else merit.argmax())
    value = float(model.unwarp(mean[top]))
    if top < len(rows):
        return int(evidence.rows[rows[top]]), None, value
    return None, region.to_codes(unit[[top]]), value
