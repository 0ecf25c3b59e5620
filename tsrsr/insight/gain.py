"""How much more evaluations could still gain.

The model's draws of the optimum hold the later gain in only half of the runs on real work, as the
model is too sure of places far from its data. So a bound that needs no model is added to them:
de Haan's, from how far the best value leads the next ones.
"""

import math

import numpy as np

from tsrsr.search.beliefs import Beliefs
from tsrsr.search.candidates import gather_candidates
from tsrsr.search.maximum import contenders
from tsrsr.search.region import Region, is_new
from tsrsr.support.arrays import Array

_RISK = 0.05  # for each of the two parts
_DRAWS = 200
_LEADERS = 15  # the best distinct values. Fewer may all come from one polished spot.
# In a finite space the next values never come close. There the draws, spread by this, may suffice.
_WIDENING = 4.0


def possible_gain(beliefs: Beliefs, region: Region) -> float:
    evidence, rng = beliefs.evidence, np.random.default_rng(0)
    rows = beliefs.usable & evidence.eligible
    if not rows.any():
        return math.inf
    values = np.unique(evidence.merits[rows & ~beliefs.suspects, 0])[::-1]
    most = float(-values[0]) if evidence.targets and len(values) else math.inf
    is_listed = region.size <= region.config.whole_region
    if is_listed and not beliefs.is_noisy:
        points = region.everything()
        if not is_new(points[region.allows(points)], evidence.unit[evidence.rows >= 0]).any():
            return 0.0
    if rows.sum() < _LEADERS or len(values) < 2:
        return most
    found = gather_candidates(beliefs, region, beliefs.likely_to_succeed, evidence.unit, 1, rng)
    objective, *constraints = found.joints
    among = contenders(objective.mean, objective.std, beliefs.config.contenders)
    mean, draws = objective.mean[among], objective.sample(among, _DRAWS, rng)
    is_feasible = np.ones(draws.shape, dtype=bool)
    for constraint, joint in zip(beliefs.constraints, constraints, strict=True):
        is_feasible &= joint.sample(among, _DRAWS, rng) >= constraint.warp(np.array(0.0))
    model, best = beliefs.outputs[0], float(beliefs.outputs[0].warp(values[0]))
    # A warp puts a ceiling just above the best value, so its slope there is carried on.
    slope = float(model.unwarp(np.array(best)) - model.unwarp(np.array(best - 1e-3))) / 1e-3

    def drawn(widening: float) -> float:
        optima = np.where(is_feasible, mean + widening * (draws - mean), best).max(axis=1)
        return slope * max(float(np.quantile(optima, 1 - _RISK)) - best, 0.0)

    gain = drawn(1.0) + _de_haan(values[:_LEADERS], max(int((region.sizes > 1).sum()), 1))
    return min(gain, drawn(_WIDENING) if region.size < math.inf else math.inf, most)


def _de_haan(leaders: Array, d: int) -> float:
    """How far a maximum with a round top in ``d`` inputs may lie above these values, best first."""
    share = 1 - _RISK ** (1 / len(leaders))
    return float((leaders[0] - leaders[-1]) / (share ** (-2 / d) - 1))
