"""Ablation by regression: every run draws all the switches at random.

Each run then informs every switch's effect, so that many cost no more than one.
"""

import ast
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from tsrsr.benchmarks.measuring.markdown import table
from tsrsr.benchmarks.measuring.runner import Job, Runs, WorkJob
from tsrsr.benchmarks.scoreboard.board import REAL_WORK
from tsrsr.benchmarks.scoreboard.scoring import Scorer, name_of
from tsrsr.config import Config
from tsrsr.support.arrays import Array

# A field of the configuration, and a value that competes with its default.
Switch = tuple[str, Any]

PARTS: list[Switch] = [
    ("quadratic_features", 0),
    ("shear_features", 0),
    ("additive_features", 0),
    ("main_effects", False),
    ("softnesses", (None,)),
    ("robust", False),
    ("polish_evaluations", 1),
]


def read_switch(text: str) -> Switch:
    name, _, value = text.partition("=")
    names = [field.name for field in fields(Config) if field.name != "rule"]
    if name not in names:
        raise ValueError(f"{text!r} names no field of the configuration. Choose from {names}.")
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        raise ValueError(f"{text!r} has no plain value. Write it as in anchors=3.") from None


def drawn(job: Job | WorkJob, switches: Sequence[Switch]) -> list[bool]:
    """Which switches are on in this run. A field's values, and its default, are equally likely."""
    rng, on = np.random.default_rng(zlib.crc32(repr(tuple(job)).encode())), [False] * len(switches)
    for name in dict.fromkeys(name for name, _ in switches):
        places = [i for i, switch in enumerate(switches) if switch[0] == name]
        if (choice := rng.integers(len(places) + 1)) < len(places):
            on[places[choice]] = True
    return on


def effects(
    jobs: Sequence[Job | WorkJob], runs: Runs, switches: Sequence[Switch], score: Scorer
) -> tuple[Array, Array]:
    """Least squares of the final score, with a constant for each task, and the standard errors."""
    jobs = [job for job in jobs if job in runs]
    tasks = np.array([name_of(job) for job in jobs])
    X = np.hstack([[drawn(job, switches) for job in jobs], tasks[:, None] == np.unique(tasks)])
    if np.linalg.matrix_rank(X * 1.0) < X.shape[1] or len(X) == X.shape[1]:
        raise ValueError(f"{len(X)} runs can't tell these switches apart. Raise --scale.")
    y, solver = np.array([score(runs[job])[-1] for job in jobs]), np.linalg.pinv(X * 1.0)
    # Tasks differ much in their spread, so each run brings its own residual.
    squares = (y - X @ (solver @ y)) ** 2 * len(X) / (len(X) - X.shape[1])
    return (solver @ y)[: len(switches)], np.sqrt(solver**2 @ squares)[: len(switches)]


def effects_table(found: Mapping[str, tuple[Array, Array]], switches: Sequence[Switch]) -> str:
    columns = dict(found)
    if all(name in found for name in REAL_WORK):
        means, errors = np.transpose([found[name] for name in REAL_WORK], (1, 0, 2))
        columns["real work, pooled"] = (
            means.mean(axis=0),
            np.linalg.norm(errors, axis=0) / len(means),
        )
    lines = [
        [family, *(f"{mean:+.3f} ± {error:.3f}" for mean, error in zip(*pair, strict=True))]
        for family, pair in columns.items()
    ]
    return table(["family", *(f"{name}={value!r}" for name, value in switches)], lines)
