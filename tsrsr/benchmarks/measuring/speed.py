"""The speed benchmark. Each section takes (scale, peer) and returns a captioned table."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from statistics import median

from loky import cpu_count

from tsrsr.benchmarks.measuring.markdown import number, table
from tsrsr.benchmarks.problems.catalogue import PROBLEMS, SUITES

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Our rounds are averaged while the data grows by this share, so that they include refits.
_GROWTH = 0.3
_SEEDS = {200: 12, 1000: 4}  # in steady state, by the number of observations
_FLOOR_CANDIDATES = 600  # as many as an ask scores at these sizes


def _measure(case: str, one_thread: bool = True, **options: object) -> dict[str, float]:
    """Run a case in a new process, for its own peak memory and BLAS settings."""
    environment = {k: v for k, v in os.environ.items() if k not in _THREAD_VARIABLES}
    if one_thread:
        environment |= dict.fromkeys(_THREAD_VARIABLES, "1")
    command = [
        sys.executable,
        "-m",
        "tsrsr.benchmarks.measuring.speed_cases",
        case,
        json.dumps(options),
    ]
    return json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])


def _peer_seconds(peer: bool, case: str, **options: object) -> float:
    if not peer:
        return math.nan
    if not (find_spec("torch") and find_spec("optuna")):
        raise ValueError("GPSampler needs torch and optuna. Install them, or pass --no-peer.")
    return _measure(case, True, method="optuna-gp", **options)["seconds"]


def _scaled(size: int, scale: float, least: int = 20) -> int:
    return max(round(size * scale), least)


@cache
def _steady_seconds(n: int, batch: int, seeds: int) -> float:
    rounds = math.ceil(_GROWTH * n / batch)
    return _measure("steady", n=n, batch=batch, rounds=rounds, seeds=seeds)["seconds"]


def steady(scale: float, peer: bool) -> str:
    lines = []
    for size, batch, peer_rounds in [(200, 1, 10), (200, 10, 3), (1000, 1, 3), (1000, 10, 1)]:
        n, seeds = _scaled(size, scale), _scaled(_SEEDS[size], scale, 1)
        ours = _steady_seconds(n, batch, seeds)
        rounds = _scaled(peer_rounds, scale, 1)
        theirs = _peer_seconds(peer, "steady", n=n, batch=batch, rounds=rounds, seeds=seeds)
        lines.append([f"{n:,}", batch, *map(number, (ours, theirs, theirs / ours))])
    header = ["observations", "batch", "tsrsr", "GPSampler", "ratio"]
    return "Seconds for a tell and an ask, in steady state:\n\n" + table(header, lines)


def floor(scale: float, peer: bool) -> str:
    lines = []
    for size in _SEEDS:
        n, seeds = _scaled(size, scale), _scaled(_SEEDS[size], scale, 1)
        least = _measure("floor", n=n, candidates=_FLOOR_CANDIDATES)["seconds"]
        ratios = [_steady_seconds(n, batch, seeds) / least for batch in (1, 10)]
        lines.append([f"{n:,}", *map(number, (least, *ratios))])
    header = ["observations", "floor, seconds", "batch of 1 ÷ floor", "batch of 10 ÷ floor"]
    return "Distance from the linear-algebra floor:\n\n" + table(header, lines)


def runs(scale: float, peer: bool) -> str:
    seconds = {}
    for name in SUITES["named"]:
        problem = PROBLEMS[name]
        rounds = _scaled(problem.rounds(problem.batch_sizes[0]), scale, 1)
        seconds[name] = (
            _measure("whole_run", problem=name, method="tsrsr", rounds=rounds)["seconds"],
            _peer_seconds(peer, "whole_run", problem=name, rounds=rounds),
        )
    seconds["all seven"] = sum(s[0] for s in seconds.values()), sum(s[1] for s in seconds.values())
    lines = [[name, *map(number, (a, b, b / a))] for name, (a, b) in seconds.items()]
    header = ["problem", "tsrsr", "GPSampler", "ratio"]
    return "Optimiser seconds for a whole run, seed 0:\n\n" + table(header, lines)


def batches(scale: float, peer: bool) -> str:
    n = _scaled(200, scale)
    sizes = {10: 9, _scaled(100, scale): 5, _scaled(1000, scale, 30): 1}
    found = {m: _measure("large_batch", n=n, batch=m, repeats=k) for m, k in sizes.items()}
    lines = [
        [
            f"{m:,}",
            *map(number, (f["seconds"], f["seconds"] / found[10]["seconds"], f["megabytes"])),
        ]
        for m, f in found.items()
    ]
    header = ["batch", "seconds", "÷ batch of 10", "peak MB"]
    return f"Large batches, at {n} observations:\n\n" + table(header, lines)


def sizes(scale: float, peer: bool) -> str:
    rounds = _scaled(20, scale, 1)
    found = {
        f"{n:,} observations": _measure("steady", n=n, batch=10, rounds=rounds)
        for n in (_scaled(size, scale) for size in (1000, 3000, 10_000))
    }
    n, rows, dim = _scaled(300, scale), _scaled(10**6, scale, 100), _scaled(100, scale, 6)
    found[f"a Pool of {rows:,} rows, {n} observations"] = _measure(
        "pool", rows=rows, n=n, batch=10, rounds=_scaled(5, scale, 1)
    )
    found[f"{dim} inputs, {n} observations"] = _measure(
        "steady", n=n, batch=10, rounds=_scaled(10, scale, 1), dim=dim
    )
    lines = [
        [name, *map(number, (f["first"], f["seconds"], f["megabytes"]))]
        for name, f in found.items()
    ]
    header = ["case", "first tell and ask, seconds", "later batches of 10, seconds", "peak MB"]
    return "Large problems:\n\n" + table(header, lines)


def features(scale: float, peer: bool) -> str:
    n, many = _scaled(100, scale), _scaled(1000, scale)
    box, mixture = (_measure("shares", parts=20, n=n, is_mixture=each) for each in (False, True))
    related = _measure("related", sources=_scaled(5, scale, 1), n=many)
    reporting = _measure("reports", runs=_scaled(100, scale), steps=many)
    cases = {
        f"a batch of 5 in a box of 20 inputs, from {n} observations": box["seconds"],
        "the same in a mixture of 20 parts": mixture["seconds"],
        f"the first batch after related studies of {many:,} results each": related["first"],
        "later batches": related["seconds"],
        f"a journalled report and should_stop, in runs of {many:,} steps": reporting["seconds"],
    }
    rows = [[name, number(seconds)] for name, seconds in cases.items()]
    return "Mixtures, five related studies and learning curves:\n\n" + table(
        ["case", "seconds"], rows
    )


@contextmanager
def _busy_workers(count: int) -> Iterator[None]:
    # A worker also ends when its input closes, so it can't outlive a killed parent.
    spin = (
        "import sys, threading\n"
        "reader = threading.Thread(target=sys.stdin.read)\n"
        "reader.start()\n"
        "while reader.is_alive(): pass"
    )
    command = [sys.executable, "-c", spin]
    workers = [subprocess.Popen(command, stdin=subprocess.PIPE) for _ in range(count)]
    try:
        yield
    finally:
        for worker in workers:
            worker.communicate()


def threads(scale: float, peer: bool) -> str:
    lines = []
    for busy in (0, cpu_count()):
        for n in (_scaled(200, scale), _scaled(1000, scale)):
            case = {"n": n, "batch": 10, "rounds": _scaled(10, scale, 1)}
            # Taking turns keeps a drift in the machine's speed out of the ratio.
            with _busy_workers(busy):
                pairs = [
                    [_measure("steady", single, **case)["seconds"] for single in (True, False)]
                    for _ in range(_scaled(5, scale, 1))
                ]
            one, default = map(median, zip(*pairs, strict=True))
            lines.append([busy, f"{n:,}", *map(number, (one, default, default / one))])
    header = ["busy workers", "observations", "one thread", "default threads", "ratio"]
    return "Median seconds for a batch of 10, by BLAS threading:\n\n" + table(header, lines)


SECTIONS: dict[str, Callable[[float, bool], str]] = {
    section.__name__: section
    for section in (steady, floor, runs, batches, sizes, features, threads)
}
