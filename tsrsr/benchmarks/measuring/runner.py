"""Many runs, in parallel, appended to a file of JSON lines that later calls resume from."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from filelock import FileLock
from loky import ProcessPoolExecutor
from tqdm import tqdm

from tsrsr.benchmarks.measuring.protocol import Result, run_one
from tsrsr.benchmarks.measuring.work_protocol import RANDOM, WorkResult, run_work
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.methods.registry import METHODS
from tsrsr.benchmarks.problems.catalogue import PROBLEMS
from tsrsr.benchmarks.problems.families import FAMILIES

_Kept = TypeVar("_Kept", Result, WorkResult)


class Job(NamedTuple):
    problem: str
    method: str
    seed: int
    batch_size: int
    rounds: int


class WorkJob(NamedTuple):
    family: str
    task: str
    method: str
    seed: int


Runs = Mapping[Job | WorkJob, Result | WorkResult]


def plan(
    problems: Sequence[str],
    methods: Sequence[str],
    seeds: Iterable[int],
    batch_sizes: Sequence[int] | None = None,
    rounds: int | None = None,
) -> list[Job]:
    """The runs that make sense, seed by seed, so that an unfinished plan is still balanced."""
    return [
        Job(name, method, seed, size, rounds or PROBLEMS[name].rounds(size))
        for seed in seeds
        for name in problems
        for size in batch_sizes or PROBLEMS[name].batch_sizes
        for method in methods
        if PROBLEMS[name].kind in METHODS[method].makers
    ]


def plan_work(families: Sequence[str], methods: Sequence[str], seeds: range) -> list[WorkJob]:
    tasks = [(family, task) for family in families for task in FAMILIES[family].tasks]
    return [WorkJob(*each, RANDOM, 0) for each in tasks] + [
        WorkJob(family, task, method, seed)
        for seed in seeds
        for family, task in tasks
        for method in methods
        if FAMILIES[family].kind in METHODS[method].makers
    ]


def run_job(job: Job | WorkJob, data: Path | None, build: Build) -> Result | WorkResult:
    return run_one(*job, build=build) if isinstance(job, Job) else run_work(*job, data, build)


def _job_of(result: Result | WorkResult) -> Any:
    kind = Job if isinstance(result, Result) else WorkJob
    return kind(*(getattr(result, name) for name in kind._fields))


def load(paths: Iterable[Path], kind: type[_Kept] = Result) -> list[_Kept]:  # type: ignore[assignment]
    """Read result files and directories of them. Of two equal runs the later one is kept."""
    results = {}
    for path in paths:
        for file in sorted(path.glob("*.jsonl")) if path.is_dir() else [path]:
            # What follows the last newline was cut short by a crash, or is being written.
            for number, line in enumerate(file.read_text().split("\n")[:-1], start=1):
                try:
                    fields = json.loads(line)
                    fields["best"] = [math.inf if v is None else v for v in fields["best"]]
                    result = (WorkResult if "family" in fields else Result)(**fields)
                    if isinstance(result, Result) and result.problem not in PROBLEMS:
                        raise ValueError(f"unknown problem {result.problem!r}")
                except (ValueError, TypeError, KeyError) as error:
                    raise ValueError(
                        f"Line {number} of {file} is not a benchmark result ({error}). "
                        "Remove the line, or name another file."
                    ) from error
                if isinstance(result, kind):
                    results[_job_of(result)] = result
    return list(results.values())


def load_runs(path: Path) -> Runs:
    """The results of both kinds in a file, by the job that made each."""
    results: list[Result | WorkResult] = [*load([path], Result)]
    results += load([path], WorkResult)
    return {_job_of(result): result for result in results}


def append(path: Path, result: Result | WorkResult) -> None:
    fields = asdict(result) | {"best": [v if math.isfinite(v) else None for v in result.best]}
    with FileLock(f"{path}.lock"), path.open("a+b") as file:
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)
        file.write(json.dumps(fields, separators=(",", ":")).encode() + b"\n")


def run(
    jobs: Sequence[Any],
    path: Path,
    n_jobs: int,
    label: str | None = None,
    execute: Callable[..., Any] = run_one,
) -> int:
    """Make the runs that the file lacks. Return how many raised; the others are kept."""

    def name(job: Any) -> str:
        is_reference = isinstance(job, WorkJob) and job.method == RANDOM
        return label if label and not is_reference else job.method

    if len({job.method for job in jobs if name(job) == label}) > 1:
        raise ValueError(f"--label {label!r} names one method; give just one to --methods.")
    done = load_runs(path) if path.exists() else {}
    remaining = [job for job in jobs if job._replace(method=name(job)) not in done]
    path.parent.mkdir(parents=True, exist_ok=True)
    errors = 0
    with tqdm(total=len(jobs), initial=len(jobs) - len(remaining), unit="run") as bar:
        for job, outcome in _outcomes(execute, remaining, n_jobs):
            try:
                result = outcome()
            except Exception as error:
                errors += 1
                bar.write(f"{job} failed: {error!r}{_advice(error)}", file=sys.stderr)
            else:
                append(path, replace(result, method=name(job)))
            bar.set_postfix_str(f"{job[0]} {job.method} seed {job.seed}", refresh=False)
            bar.update()
    return errors


def _outcomes(
    execute: Callable[..., Any], jobs: list[Any], n_jobs: int
) -> Iterator[tuple[Any, Callable[[], Any]]]:
    if n_jobs == 1 or len(jobs) <= 1:
        yield from ((job, partial(execute, *job)) for job in jobs)
        return
    executor = ProcessPoolExecutor(n_jobs)
    try:
        futures = {executor.submit(execute, *job): job for job in jobs}
        yield from ((futures[future], future.result) for future in as_completed(futures))
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise
    executor.shutdown()


def _advice(error: Exception) -> str:
    if not isinstance(error, ImportError):
        return ""
    return '. Run pip install ".[bench]", and pip install botorch for the peers that need torch.'
