"""How much more evaluations could still gain."""

import numpy as np

from tsrsr.search.beliefs import Beliefs
from tsrsr.search.candidates import gather_candidates
from tsrsr.search.maximum import contenders
from tsrsr.search.region import Region

_DRAWS = 200


def parts(beliefs: Beliefs, region: Region, k: float) -> dict:
    evidence, rng = beliefs.evidence, np.random.default_rng(0)
    found = gather_candidates(beliefs, region, beliefs.likely_to_succeed, evidence.unit, 1, rng)
    joint, model = found.joints[0], beliefs.outputs[0]
    among = contenders(joint.mean, k * joint.std, 160)
    draws = joint.mean[among] + k * (joint.sample(among, _DRAWS, rng) - joint.mean[among])
    y = evidence.y[beliefs.usable, 0]
    best = y.max()
    top = np.quantile(draws.max(axis=1), 0.95)
    zb = float(model.warp(np.array(best)))
    slope = float(model.unwarp(np.array(zb)) - model.unwarp(np.array(zb - 1e-3))) / 1e-3
    srt = np.sort(y)[::-1]
    return dict(
        warped=float(model.unwarp(top) - best),
        lin=(top - zb) * slope,
        lin2=(top - joint.mean.max()) * slope,
        noise=model.posterior.next_noise**0.5 * slope,
        half=best - y[: len(y) // 2].max(),
        g3=best - srt[2],
        g5=best - srt[4],
        g8=best - srt[7],
        med=best - np.median(y),
    )


def possible_gain(b, r): ...
