"""A short quasi-Newton descent within bounds.

A polish takes a handful of evaluations of some 50 µs each. Around so little work, scipy's
L-BFGS-B spends more on its own set-up and bookkeeping than on the function. For the same
reason products are written with ``dot``, which takes half as long as ``@`` on so few numbers.
"""

from collections.abc import Callable

import numpy as np

from tsrsr.support.arrays import Array


def descend(
    objective: Callable[[Array], tuple[float, Array]],
    low: Array,
    high: Array,
    evaluations: int,
    tolerance: float,
) -> Array:
    """The best point that projected BFGS finds from the origin.

    The first step has length 1. It stops when a step promises less than ``tolerance``.
    """
    x = np.zeros(len(low))
    value, gradient = objective(x)
    inverse_hessian, reach = None, 1.0
    for _ in range(evaluations - 1):
        free = np.where(gradient > 0, x > low, x < high)
        slope = gradient * free
        step = -slope if inverse_hessian is None else -inverse_hessian.dot(slope) * free
        length = step.dot(step) ** 0.5
        if not length > 0:
            break
        if inverse_hessian is None or length > reach:
            step *= reach / length
        if inverse_hessian is not None and -slope.dot(step) < tolerance:
            break
        trial = np.minimum(np.maximum(x + step, low), high)
        trial_value, trial_gradient = objective(trial)

        # Even a step that fails shows the curvature along it.
        moved, turned = trial - x, (trial_gradient - gradient) * free
        curvature = moved.dot(turned)
        if curvature > 1e-100:
            if inverse_hessian is None:
                inverse_hessian = np.eye(len(x)) * (curvature / turned.dot(turned))
            pulled = inverse_hessian.dot(turned) / curvature
            half = (0.5 * (1 + turned.dot(pulled)) / curvature * moved - pulled)[:, None] * moved
            inverse_hessian += half + half.T
        distance = moved.dot(moved) ** 0.5
        if trial_value < value:
            x, value, gradient, reach = trial, trial_value, trial_gradient, max(reach, 3 * distance)
            if curvature <= 0 and inverse_hessian is not None:
                inverse_hessian *= 3
        else:
            reach = 0.3 * distance
    return x
