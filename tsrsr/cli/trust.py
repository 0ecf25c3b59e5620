"""Says in plain words how well a model predicts results that it was not shown."""

import numpy as np

from tsrsr.support.arrays import Array

MIN_RESULTS = 5
_FEWEST_TO_TRUST = 10  # The model has chosen its form on the very results that it is tested on.
_FEW = 15  # Below this many results, a good score may well be chance.
_GOOD, _FAIR, _SOME = 0.8, 0.5, 0.15  # shares of the variance explained
_ORDERED = 0.7  # a rank correlation
_CLOSE = 0.3  # of the typical distance from the median
_COVERED = 0.8


def judge(
    measured: Array, mean: Array, std: Array, *, finds_signal: bool = True
) -> tuple[list[str], bool]:
    """The sentences, and whether the model is good enough to draw conclusions from."""
    from scipy.stats import spearmanr

    if len(measured) < MIN_RESULTS or not np.ptp(measured):
        return ["There are too few different results yet to judge it."], False
    scale = np.ptp(measured)  # so that no square overflows
    misses = abs(mean - measured)
    explained = 1 - np.mean((misses / scale) ** 2) / np.var(measured / scale)
    ordered = np.ptp(mean) > 0 and spearmanr(measured, mean)[0] >= _ORDERED
    mostly = np.median(misses) < _CLOSE * np.median(abs(measured - np.median(measured)))
    seems_reliable = bool(explained >= _FAIR or mostly or ordered)
    is_chance = seems_reliable and (not finds_signal or len(measured) < _FEWEST_TO_TRUST)
    if is_chance:
        verdict = "The model fits these results, but with so few that may be chance."
    elif explained >= _GOOD:
        verdict = "The model predicts well."
    elif explained >= _FAIR:
        verdict = "The model predicts fairly well: trust its large trends, not its details."
    elif mostly:
        verdict = "The model predicts most results well, but misses a few by far."
    elif ordered:
        verdict = "The model tells good runs from bad ones, but predicts their values poorly."
    else:
        how = "little" if explained >= _SOME else "no"
        verdict = (
            f"The model predicts poorly, {how} better than guessing the average. The results may "
            "be too few or too noisy, or depend on something that isn't a parameter."
        )
    covered = int((misses <= 1.96 * std).sum())
    sentences = [
        verdict,
        f"Each result was predicted from all the others. That explains {max(explained, 0):.0%} of "
        f"their variation, and the typical miss is {np.median(misses):.3g}. The model's 95% "
        f"range holds {covered} of the {len(measured)}"
        + (", so it is too sure of itself." if covered < _COVERED * len(measured) else "."),
    ]
    if len(measured) < _FEW and not is_chance:
        sentences.append(f"With only {len(measured)} results, this verdict may change.")
    return sentences, seems_reliable and not is_chance
