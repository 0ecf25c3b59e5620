"""Pictures of regret against the budget."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tsrsr.benchmarks.measuring.protocol import Result
from tsrsr.benchmarks.measuring.report import label
from tsrsr.benchmarks.measuring.rounds import BUDGET, SIZES, Lines
from tsrsr.benchmarks.measuring.scores import Scores
from tsrsr.benchmarks.measuring.work_protocol import SHARES
from tsrsr.benchmarks.measuring.work_report import Shares
from tsrsr.benchmarks.problems.catalogue import PROBLEMS
from tsrsr.benchmarks.problems.families import FAMILIES

_TITLES = {
    "gp-ordered": "GPSampler",
    "tpe-ordered": "TPE",
    "optuna-tpe": "TPE, with levels as categories",
}

_MOST_COLUMNS = 4


def draw(scores: Scores, path: Path) -> Figure:
    """A line for each method or, with one method only, for each batch size."""
    panels: dict[str, dict[str, list[Result]]] = defaultdict(dict)
    for row in scores.rows:
        for method in scores.methods:
            if len(scores.methods) == 1:
                panels[row.problem][f"batch of {row.batch_size}"] = scores.runs(row, method)
            else:
                panels[label(row, scores.rows)][method] = scores.runs(row, method)
    names = list(dict.fromkeys(name for lines in panels.values() for name in lines))

    columns = min(len(panels), _MOST_COLUMNS)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(max(3.2 * columns, 6.4), 2.4 * rows + 1), layout="constrained")
    handles = {}
    for index, (title, lines) in enumerate(panels.items(), start=1):
        axes = figure.add_subplot(rows, columns, index, title=title, yscale="log")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(alpha=0.3)
        for name, runs in lines.items():
            if runs:
                _line(axes, runs, f"C{names.index(name)}")
                handles[name] = axes.lines[-1]
    figure.supxlabel("round")
    figure.supylabel("simple regret: median and quartiles", size="medium")
    shown = [name for name in names if name in handles]
    figure.legend([handles[name] for name in shown], shown, loc="outside upper center", ncols=7)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=80)
    return figure


def _line(axes: Axes, runs: list[Result], colour: str) -> None:
    length = min(len(run.best) for run in runs)
    curves = np.maximum([run.best[:length] for run in runs], PROBLEMS[runs[0].problem].floor)
    # No interpolation: a run with nothing feasible yet has an infinite regret.
    low, high = np.quantile(curves, [0.25, 0.75], axis=0, method="nearest")
    axes.plot(np.median(curves, axis=0), color=colour)
    axes.fill_between(range(length), low, high, color=colour, alpha=0.12, linewidth=0)


def draw_work(
    shares: Shares, families: Sequence[str], methods: Sequence[str], path: Path
) -> Figure:
    """A panel for each family of real work, with standard errors. A method keeps its colour."""
    columns = min(len(families), 3)
    rows = -(-len(families) // columns)
    figure = Figure(figsize=(3.7 * columns, 2.9 * rows), layout="constrained")
    for index, family in enumerate(families, start=1):
        protocol = FAMILIES[family]
        axes = figure.add_subplot(rows, columns, index, ylim=(0, 1.3))
        budgets = [round(share * protocol.budget) for share in SHARES]
        axes.axhline(1, color="0.6", linestyle=":")
        for colour, method in enumerate(methods):
            if share := shares.of(family, method):
                style = {"color": f"C{colour}", "marker": "o", "capsize": 2, "label": method}
                axes.errorbar(budgets, share.mean, share.error, **style)  # type: ignore[arg-type]
        unit = "trainings' worth of steps" if protocol.kind == "stopping" else "evaluations"
        axes.set(xticks=budgets, xlabel=unit)
        axes.set_title(protocol.description, fontsize="medium")
        if axes.containers:
            axes.legend(
                loc="upper right", fontsize="small", frameon=False, ncols=2, columnspacing=1
            )
    figure.supylabel("regret ÷ random search's (lower is better)", size="medium")
    figure.savefig(path, dpi=90)
    return figure


def draw_rounds(lines: Lines, path: Path) -> Figure:
    figure = Figure(figsize=(9, 3.7), layout="constrained")
    counts = [BUDGET // size for size in SIZES]
    for index, (family, methods) in enumerate(lines.items(), start=1):
        axes = figure.add_subplot(1, len(lines), index, xscale="log")
        axes.axhline(1, color="0.6", linestyle=":", label="random search")
        for method, shares in methods.items():
            means, errors = [s.mean[-1] for s in shares], [s.error[-1] for s in shares]
            name = _TITLES.get(method, method)
            axes.errorbar(counts, means, errors, marker="o", capsize=2, label=name)
        axes.minorticks_off()
        axes.set_xticks(counts, [f"{BUDGET // size} × {size}" for size in SIZES])
        axes.set(xlabel="rounds × batch size", ylim=(0, None))
        axes.set_title(FAMILIES[family].description, fontsize="medium")
    figure.axes[0].legend(frameon=False)
    figure.axes[0].set_ylabel(f"regret after {BUDGET} evaluations\n÷ random search's")
    figure.savefig(path, dpi=100)
    return figure
