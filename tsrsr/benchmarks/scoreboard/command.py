"""Makes the runs that the scoreboard lacks, and prints it."""

import hashlib
from argparse import Namespace
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

from tsrsr.benchmarks.measuring import runner
from tsrsr.benchmarks.measuring.protocol import Result
from tsrsr.benchmarks.measuring.runner import Job, Runs, WorkJob, load_runs
from tsrsr.benchmarks.measuring.work_protocol import WorkResult
from tsrsr.benchmarks.methods.builds import Build
from tsrsr.benchmarks.problems.families import load
from tsrsr.benchmarks.scoreboard import switches
from tsrsr.benchmarks.scoreboard.board import BOARD, Row
from tsrsr.benchmarks.scoreboard.comparison import compare, comparison_table, with_pooled
from tsrsr.benchmarks.scoreboard.scoring import Scorer
from tsrsr.benchmarks.scoreboard.switches import Switch
from tsrsr.benchmarks.scoreboard.timing import side_by_side

KEPT = Path("docs/results/scoreboard")
_FIRST_TUNING_SEED = 1000


def scoreboard(options: Namespace) -> int:
    """1 if a run raised, or a family is worse than in some baseline."""
    if options.timed:
        return side_by_side(options)
    changes = dict(map(switches.read_switch, options.set))
    named = [*map(switches.read_switch, options.draw or ())]
    varied = switches.PARTS if options.draw == [] else named
    rows = _rows(options, is_configured=bool(changes or varied))
    first = _FIRST_TUNING_SEED * bool(varied) if options.first_seed is None else options.first_seed
    jobs = {name: row.jobs(first, options.scale) for name, row in rows.items()}
    files = sorted(KEPT.glob("*.jsonl")) if options.baselines is None else options.baselines
    path = options.results or _results_path(options.checkout, changes, varied)
    baselines = {file.stem: load_runs(file) for file in files if file != path}

    references = [job for row in rows.values() for job in row.references()]
    for job in references:
        load(job.task, options.data)  # Missing data is reported now, and once.
    lacking = [job for job in references if not any(job in runs for runs in baselines.values())]
    everything = [*dict.fromkeys(lacking), *(job for each in jobs.values() for job in each)]
    build = Build(checkout=options.checkout).changed(**changes)
    build.package()
    execute = partial(_execute, data=options.data, build=build, varied=varied)
    errors = runner.run(everything, path, options.jobs, execute=execute)

    ours = load_runs(path)
    score = Scorer([ours, *baselines.values()])
    print(f"The runs are in {path}.")
    if varied:
        found = {name: switches.effects(each, ours, varied, score) for name, each in jobs.items()}
        print(f"\nEffects at the end of the budget:\n\n{switches.effects_table(found, varied)}")
        return int(errors > 0)
    losses = [_print_against(name, runs, jobs, ours, score) for name, runs in baselines.items()]
    if not baselines:
        print(f"There is no baseline. Name one with --baselines, or run this beside {KEPT}.")
    return int(errors > 0 or any(losses))


def _rows(options: Namespace, *, is_configured: bool) -> dict[str, Row]:
    if is_configured and options.checkout:
        raise ValueError("--checkout runs its own defaults. Leave out --set and --draw.")
    able = [name for name, row in BOARD.items() if row.takes_config or not is_configured]
    if unable := [name for name in options.families or () if name not in able]:
        raise ValueError(f"--families has {unable}, whose sampler can't take --set or --draw.")
    return {name: BOARD[name] for name in options.families or able}


def _print_against(
    name: str,
    baseline: Runs,
    jobs: Mapping[str, Sequence[Job | WorkJob]],
    ours: Runs,
    score: Scorer,
) -> bool:
    """Gives whether any family is worse."""
    compared = {family: compare(each, ours, baseline, score) for family, each in jobs.items()}
    found = with_pooled({family: each for family, each in compared.items() if each})
    print(f"\nAgainst {name}:\n\n{comparison_table(found)}")
    if missing := [family for family in jobs if family not in found]:
        print(f"\nNot compared, for want of runs at the same seeds: {', '.join(missing)}.")
    return any(each.verdict.startswith("WORSE") for each in found.values())


def _execute(
    *fields: Any, data: Path | None, build: Build, varied: Sequence[Switch]
) -> Result | WorkResult:
    job = Job(*fields) if len(fields) == len(Job._fields) else WorkJob(*fields)
    build = build.changed(**dict(compress(varied, switches.drawn(job, varied))))
    return runner.run_job(job, data, build)


def _results_path(checkout: Path | None, *settings: object) -> Path:
    """Named for the source and the settings, so that no run of other code is resumed."""
    import tsrsr_optuna

    packages = [Path(__file__).parents[2], Path(tsrsr_optuna.__file__).parent]
    if checkout:
        packages += [checkout / "tsrsr", checkout / "integrations"]
    digest = hashlib.sha256(repr(settings).encode())
    for file in (file for package in packages for file in sorted(package.rglob("*.py"))):
        digest.update(file.read_bytes())
    return Path(".scoreboard") / f"{digest.hexdigest()[:12]}.jsonl"
