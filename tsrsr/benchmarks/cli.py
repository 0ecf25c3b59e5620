"""The command line."""

import argparse
import math
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from loky import cpu_count

from tsrsr.benchmarks.measuring import rounds, runner, speed, weak_spots, wishes
from tsrsr.benchmarks.measuring.coverage import coverage
from tsrsr.benchmarks.measuring.markdown import table
from tsrsr.benchmarks.measuring.report import DEFAULT_TABLES, TABLES, report
from tsrsr.benchmarks.measuring.scores import Scores, as_regrets
from tsrsr.benchmarks.measuring.work_protocol import RANDOM, WorkResult, run_work
from tsrsr.benchmarks.measuring.work_report import Shares, work_report
from tsrsr.benchmarks.methods.registry import GROUPS, METHODS
from tsrsr.benchmarks.problems import families
from tsrsr.benchmarks.problems.catalogue import PROBLEMS, SUITES
from tsrsr.benchmarks.problems.families import FAMILIES
from tsrsr.benchmarks.scoreboard.board import BOARD
from tsrsr.benchmarks.scoreboard.command import KEPT, scoreboard

_RESULTS = Path("results.jsonl")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        return options.command(options)
    except (ValueError, OSError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        return 130


def _list(_: argparse.Namespace) -> int:
    problems = [
        [
            p.name,
            ", ".join(p.suites),
            " or ".join(map(str, p.batch_sizes)),
            f"{p.n_initial} + {p.budget}",
            p.description,
        ]
        for p in PROBLEMS.values()
    ]
    methods = [
        [
            name,
            ", ".join(group for group in GROUPS if name in GROUPS[group]),
            ", ".join(entry.makers),
            entry.description,
        ]
        for name, entry in METHODS.items()
    ]
    print(table(["problem", "suites", "batch", "evaluations", "about"], problems), end="\n\n")
    work = [[name, len(f.tasks), f.budget, f.description] for name, f in FAMILIES.items()]
    print(table(["family of real work", "tasks", "budget", "about"], work), end="\n\n")
    print(table(["method", "groups", "kinds of problem", "about"], methods))
    return 0


def _run(options: argparse.Namespace) -> int:
    problems, methods = _expand(options.problems, SUITES), _expand(options.methods, GROUPS)
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    jobs = runner.plan(problems, methods, seeds, options.batch_sizes, options.rounds)
    if not jobs:
        raise ValueError(
            f"None of the methods {methods} can run the problems {problems}. "
            "Use tsrsr, optuna-gp, optuna-tpe or random, which run them all."
        )
    return int(runner.run(jobs, options.results, options.jobs, options.label) > 0)


def _report(options: argparse.Namespace) -> int:
    results = as_regrets(runner.load(options.results))
    problems = _expand(options.problems or list(PROBLEMS), SUITES)
    known = [*METHODS, *(result.method for result in results)]
    methods = _expand(options.methods or known, GROUPS)
    if unknown := [method for method in methods if method not in known]:
        raise ValueError(f"--methods has {unknown}; choose from {list(dict.fromkeys(known))}.")
    chosen = [r for r in results if r.problem in problems and r.method in methods]
    if not chosen:
        files = ", ".join(map(str, options.results))
        raise ValueError(f"No results in {files} for these problems and methods. Use `run` first.")
    scores = Scores(chosen, methods)
    print(report(scores, options.tables))
    if options.curves:
        from tsrsr.benchmarks.measuring.pictures import draw

        draw(scores, options.curves)
    return 0


def _run_work(options: argparse.Namespace) -> int:
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    jobs = runner.plan_work(options.families, options.methods, seeds)
    jobs = [job for job in jobs if not options.tasks or job.task in options.tasks]
    if all(job.method == RANDOM for job in jobs):
        raise ValueError(f"None of {options.methods} runs on these families and tasks. See `list`.")
    for task in dict.fromkeys(job.task for job in jobs):
        families.load(task, options.data)  # Missing data is reported now, and once.
    execute = partial(run_work, data=options.data)
    return int(runner.run(jobs, options.results, options.jobs, options.label, execute) > 0)


def _report_work(options: argparse.Namespace) -> int:
    results = runner.load(options.results, WorkResult)
    methods = options.methods or dict.fromkeys(r.method for r in results if r.method != RANDOM)
    shares = Shares(results, absolute=options.absolute)
    print(work_report(shares, options.families, list(methods), by_task=options.by_task))
    if options.picture:
        from tsrsr.benchmarks.measuring.pictures import draw_work

        draw_work(shares, options.families, list(methods), options.picture)
    return 0


def _report_rounds(options: argparse.Namespace) -> int:
    lines = rounds.lines_of(Shares(runner.load(options.results, WorkResult)), options.methods)
    print(rounds.rounds_report(lines))
    if options.picture:
        from tsrsr.benchmarks.measuring.pictures import draw_rounds

        draw_rounds(lines, options.picture)
    return 0


def _weak_spots(options: argparse.Namespace) -> int:
    for name in options.sections or weak_spots.SECTIONS:
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        print(weak_spots.SECTIONS[name](seeds), end="\n\n", flush=True)
    return 0


def _wishes(options: argparse.Namespace) -> int:
    for name in options.sections or wishes.SECTIONS:
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        print(wishes.SECTIONS[name](seeds, options.data), end="\n\n", flush=True)
    return 0


def _coverage(options: argparse.Namespace) -> int:
    print(coverage(options.families, range(options.seeds), options.data))
    return 0


def _time(options: argparse.Namespace) -> int:
    for name in options.sections or speed.SECTIONS:
        print(speed.SECTIONS[name](options.scale, not options.no_peer), end="\n\n", flush=True)
    return 0


def _expand(names: Sequence[str], groups: dict[str, list[str]]) -> list[str]:
    return list(dict.fromkeys(member for name in names for member in groups.get(name, [name])))


def _one_of(known: Collection[str]) -> Callable[[str], str]:
    def check(name: str) -> str:
        if name not in known:
            nearest = ", ".join(get_close_matches(name, known) or known)
            raise argparse.ArgumentTypeError(f"{name!r} is unknown. Try: {nearest}.")
        return name

    return check


def _at_least(least: int) -> Callable[[str], int]:
    def check(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of {least} or more.")
        return int(text)

    return check


def _positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number.")
    return float(text)


def _fraction(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not above 0 and at most 1.")
    return float(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tsrsr.benchmarks")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Callable[..., int], about: str) -> Callable[..., object]:
        subparser = commands.add_parser(name, help=about, description=about)
        subparser.set_defaults(command=action)
        return subparser.add_argument

    problem, positive = _one_of([*SUITES, *PROBLEMS]), _at_least(1)

    def add_running(add: Callable[..., object]) -> None:
        add("--seeds", type=positive, default=10, help="how many (default: 10)")
        add("--first-seed", type=_at_least(0), default=0)
        add("--jobs", type=positive, default=cpu_count(), help="processes (default: one a core)")
        add("--label", help="keep the runs of one method under this name, to compare code changes")
        add("--results", type=Path, default=_RESULTS, help=f"default: {_RESULTS}")

    command("list", _list, "Name every problem and method.")

    add = command("run", _run, "Make the runs that the results file lacks, and append them.")
    add("--problems", nargs="+", type=problem, default=["named"], help="or suites (default: named)")
    add(
        "--methods",
        nargs="+",
        type=_one_of([*GROUPS, *METHODS]),
        default=["tsrsr", "random"],
        help="or groups (default: tsrsr random)",
    )
    add_running(add)
    add("--batch-sizes", nargs="+", type=positive, help="default: the problem's")
    add("--rounds", type=positive, help="default: enough for the problem's evaluations")

    add = command("report", _report, "Print Markdown tables and draw regret curves.")
    add("--results", nargs="+", type=Path, default=[_RESULTS], help="files or directories")
    add("--problems", nargs="+", type=problem, help="or suites (default: all)")
    add("--methods", nargs="+", help="or groups; the others are compared with the first")
    add("--tables", nargs="+", choices=TABLES, default=DEFAULT_TABLES)
    add("--curves", type=Path, help="an image file to draw the regret curves in")

    add = command("work", _run_work, "Like run, on measured data and really trained models.")
    add("--data", type=Path, help="the folder that holds yahpo/, lab/ and tables/")
    add("--families", nargs="+", type=_one_of(FAMILIES), default=["trained"])
    add("--tasks", nargs="+", help="only these of the families' tasks")
    add("--methods", nargs="+", type=_one_of(METHODS), default=["tsrsr"])
    add_running(add)

    add = command("work-report", _report_work, "Print regret as a share of random search's.")
    add("--results", nargs="+", type=Path, default=[_RESULTS], help="files or directories")
    add("--families", nargs="+", type=_one_of(FAMILIES), default=list(FAMILIES))
    add("--methods", nargs="+", help="default: all that have run")
    add("--by-task", action="store_true")
    add("--absolute", action="store_true", help="print regret in the task's own units")
    add("--picture", type=Path, help="an image file to draw the table in")

    add = command("rounds-report", _report_rounds, "Print what wider batches cost in regret.")
    add("--results", nargs="+", type=Path, default=[_RESULTS], help="files or directories")
    add("--methods", nargs="+", default=["tsrsr", "gp-ordered", "tpe-ordered"])
    add("--picture", type=Path, help="an image file to draw the table in")

    add = command("scoreboard", scoreboard, "Compare our regret with kept runs, on paired seeds.")
    add("--data", type=Path, help="the folder that holds yahpo/, lab/ and tables/")
    add("--families", nargs="+", type=_one_of(BOARD), help="default: all")
    add("--baselines", nargs="*", type=Path, help=f"results files (default: those in {KEPT})")
    add("--results", type=Path, help="default: a file in .scoreboard/, named for the source")
    add("--checkout", type=Path, help="run the tsrsr in this folder, to make a baseline")
    add("--timed", action="store_true", help="compare our time with the checkout's, not regret")
    add("--set", nargs="+", default=[], metavar="FIELD=VALUE", help="change the configuration")
    add("--draw", nargs="*", metavar="FIELD=VALUE", help="regress on these (default: each part)")
    add("--scale", type=_positive, default=1.0, help="of the number of seeds (default: 1)")
    add("--first-seed", type=_at_least(0), help="default: 0, and 1000 with --draw")
    add("--jobs", type=positive, default=cpu_count(), help="processes (default: one a core)")

    add = command("weak-spots", _weak_spots, "Wrong readings, failing regions and branches.")
    add("sections", nargs="*", type=_one_of(weak_spots.SECTIONS), help="default: all")
    add("--seeds", type=positive, default=20, help="how many (default: 20)")
    add("--first-seed", type=_at_least(0), default=0)

    add = command("wishes", _wishes, "What x0, costs, targets, replicates and the like gain.")
    add("sections", nargs="*", type=_one_of(wishes.SECTIONS), help="default: all")
    add("--data", type=Path, help="the folder that holds yahpo/ and lab/")
    add("--seeds", type=_at_least(2), default=12, help="how many (default: 12)")
    add("--first-seed", type=_at_least(0), default=0)

    add = command("coverage", _coverage, "How often predict's bands hold unseen values.")
    add("--data", type=Path, help="the folder that holds yahpo/, lab/ and tables/")
    add("--families", nargs="+", choices=["yahpo", "trained", "molecules"], default=["trained"])
    add("--seeds", type=positive, default=3, help="how many (default: 3)")

    add = command("speed", _time, "Measure time and memory. Use an otherwise idle machine.")
    sections = ", ".join(speed.SECTIONS)
    add("sections", nargs="*", type=_one_of(speed.SECTIONS), help=f"{sections} (default: all)")
    add("--no-peer", action="store_true", help="leave out GPSampler, which needs torch")
    add("--scale", type=_fraction, default=1.0, help="shrink every size, for a quick check")
    return parser
