"""Standard problems with measured constraints or several objectives."""

from collections.abc import Sequence

import numpy as np

from tsrsr.benchmarks.problems.functions import Array, branin, hartmann6
from tsrsr.benchmarks.problems.task import Task, box, function_task, on_points


def gramacy() -> Task:
    """A plane under a wavy and a circular constraint (Gramacy et al., 2016)."""

    def constraints(x: Array) -> Array:
        a, b = x.T
        wave = 1.5 - a - 2 * b - 0.5 * np.sin(2 * np.pi * (a**2 - 2 * b))
        return np.column_stack([wave, a**2 + b**2 - 1.5])

    objective = on_points(lambda x: x.sum(axis=1))
    return Task(box([(0, 1)] * 2), objective, 0.5997880520, on_points(constraints))


def gardner() -> Task:
    """Two small feasible islands, under 2% of the box (Gardner et al., 2014)."""
    return Task(
        box([(0, 6)] * 2),
        on_points(lambda x: np.sin(x[:, 0]) + x[:, 1]),
        float(np.arcsin(0.95)) - 1,
        on_points(lambda x: np.prod(np.sin(x), axis=1, keepdims=True) + 0.95),
    )


def hartmann_in_ball() -> Task:
    """Hartmann-6 within the unit ball, 8% of the box (Letham et al., 2019)."""
    outside = on_points(lambda x: np.linalg.norm(x, axis=1, keepdims=True) - 1)
    return function_task(hartmann6(), constraints=outside)


def zdt2(dim: int = 5) -> Task:
    """The concave front f₂ = 1 − f₁²."""

    def objectives(x: Array) -> Array:
        g = 1 + 9 * x[:, 1:].mean(axis=1)
        return np.column_stack([x[:, 0], g - x[:, 0] ** 2 / g])

    return Task(box([(0, 1)] * dim), on_points(objectives), 2 / 3 - 1.1**2, reference=(1.1, 1.1))


def dtlz2() -> Task:
    """Five inputs and three objectives, whose front is an eighth of the unit sphere."""

    def objectives(x: Array) -> Array:
        radius = 1 + np.sum((x[:, 2:] - 0.5) ** 2, axis=1, keepdims=True)
        a, b = x[:, :2].T * np.pi / 2
        return radius * np.column_stack([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])

    return Task(box([(0, 1)] * 5), on_points(objectives), np.pi / 6 - 1.1**3, reference=(1.1,) * 3)


def branin_currin() -> Task:
    """Two objectives on different scales. The reference and best hypervolume are BoTorch's."""
    first = branin()

    def objectives(x: Array) -> Array:
        a, b = x.T
        ratio = np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)
        currin = -np.expm1(-0.5 / np.maximum(b, 1e-12)) * ratio
        return np.column_stack([first(15 * x - [5, 0]), currin])

    return Task(box([(0, 1)] * 2), on_points(objectives), -59.3601187, reference=(18, 6))


def hypervolume(values: Array, reference: Sequence[float]) -> float:
    """The volume that the rows dominate below the reference, slice by slice of the last axis."""
    values = values[np.all(values < reference, axis=1)]
    if len(values) == 0:
        return 0.0
    values = values[np.argsort(values[:, -1])]
    heights = np.diff(values[:, -1], append=reference[-1])
    if len(reference) == 2:
        return float(heights @ (reference[0] - np.minimum.accumulate(values[:, 0])))
    slices = [hypervolume(values[: i + 1, :-1], reference[:-1]) for i in range(len(values))]
    return float(heights @ slices)
