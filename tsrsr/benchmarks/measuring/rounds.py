"""What it costs in regret to spend one budget in fewer and wider rounds."""

from collections.abc import Sequence

from tsrsr.benchmarks.measuring.markdown import table
from tsrsr.benchmarks.measuring.work_report import Share, Shares
from tsrsr.benchmarks.problems.families import FAMILIES

SIZES = {96: "wide-96", 24: "wide", 4: "wide-4", 1: "wide-1"}  # each batch size's family
BUDGET = FAMILIES["wide"].budget

Lines = dict[str, dict[str, list[Share]]]  # by kind of work and method, for each size


def lines_of(shares: Shares, methods: Sequence[str]) -> Lines:
    lines: Lines = {"molecules": {}, "tables": {}}
    for work, found in lines.items():
        for method in methods:
            line = [shares.of(family, method, FAMILIES[work].tasks) for family in SIZES.values()]
            if not all(line):
                raise ValueError(
                    f"There are too few results of {method}. Make them with: "
                    f"work --methods {method} --families {' '.join(SIZES.values())}"
                )
            found[method] = [share for share in line if share]
    return lines


def rounds_report(lines: Lines) -> str:
    rows = [
        [work, method, *(f"{s.mean[-1]:.2f} ± {s.error[-1]:.2f}" for s in line), line[0].runs]
        for work, methods in lines.items()
        for method, line in methods.items()
    ]
    return table(["work", "method", *(f"{BUDGET // n} × {n}" for n in SIZES), "runs"], rows)
