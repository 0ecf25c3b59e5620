"""Writes the draft, with a comment on each guess."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tsrsr.drafts import parameters, roles
from tsrsr.drafts.survey import Column, Survey
from tsrsr.sheets import units, words
from tsrsr.sheets.spelling import folded, listed, quoted
from tsrsr.sheets.toml_text import line, remark

_LESS_IS_BETTER = re.compile(
    r"cost|price|loss|error|rmse|\bm[sa]e\b|impurit|waste|defect|degrad|overpotential|toxic|time"
    r"|duration|latency|roughness|residual|\bpdi\b|by-?product",
    re.I,
)
_TEMPLATE = """\
# An experiment for tsrsr. Change it to suit, and then run:
#   tsrsr suggest experiment.toml results.csv -n 8 --append

# What every run must keep to. Lines like this one go above the [tables].
# feasible = ["heat + 10 * hours <= 150"]

[parameters]  # what you set, by the names of the sheet's columns
heat = { low = 20, high = 90 }
hours = { choices = [1, 2, 4, 8], ordered = true }
solvent = { choices = ["water", "ethanol"] }
# dose = { low = 0.01, high = 10, log = true }
# layers = { low = 1, high = 4, type = "integer" }

[objectives]  # what you measure: "maximize" or "minimize"
OBJECTIVES

# [constraints]  # limits on other things that you measure
# purity = { min = 95 }

# [words]  # what your own words in result cells stand for
# trace = 0.5
"""


class Draft(NamedTuple):
    text: str
    summary: list[str]  # its main guesses, for the terminal


def template(objectives: Sequence[str]) -> str:
    lines = [line(name, _direction(name)) for name in dict.fromkeys(objectives or ["yield"])]
    return _TEMPLATE.replace("OBJECTIVES", "\n".join(lines))


def draft_of(survey: Survey, folder: Path) -> Draft:
    """``folder`` is where it will be saved."""
    noise = {name: roles.noise_of(name, survey) for name in survey.objectives}
    measured = [column for group in survey.objectives.values() for column in group]
    left_out = roles.left_out(survey, [*measured, *filter(None, noise.values())])
    varied = [c for c in survey.columns if c not in (*left_out, *measured, *noise.values())]
    if not varied:
        raise ValueError(
            f"{survey.paths[0]} has no column that looks like a setting which was varied. Leave "
            "its name out to get a template."
        )
    names = ", ".join(path.name for path in survey.paths)
    top = [remark(f"Drafted from {names}. Every line is a guess from the runs so far.")]
    if left_out:
        top += ["#", "# These columns are not used:"]
        top += [remark(f"  {quoted(c.name)}: {why}") for c, why in left_out.items()]
    options = [line(key, value) for key, value in vars(survey.options).items() if value]
    space = _pool(survey, varied, folder) if _lists_untried(survey) else _parameters(varied)
    objectives = ['[objectives]  # "maximize" or "minimize": check each']
    objectives += [
        _objective(name, group, noise[name]) for name, group in survey.objectives.items()
    ]
    blocks = [top, options, *space, objectives, _words(survey, measured)]
    goals = " and ".join(f"{_direction(name)} {quoted(name)}" for name in survey.objectives)
    summary = [
        f"Goal: {goals}." + " Use --objective for another column." * survey.is_guess,
        f"Parameters: {listed((column.name for column in varied), 50)}.",
        *(f"Not used: {quoted(c.name)} ({why})." for c, why in left_out.items()),
    ]
    return Draft("\n\n".join("\n".join(block) for block in blocks if block) + "\n", summary)


def _lists_untried(survey: Survey) -> bool:
    """Whether most rows say PENDING, as in a list of all the runs that are possible."""
    cells = next(iter(survey.objectives.values()))[0].cells
    untried = sum(words.meaning(cell, {}) == words.PENDING for cell in cells)
    return 2 * untried > len(cells) and len(survey.paths) == 1


def _pool(survey: Survey, varied: list[Column], folder: Path) -> list[list[str]]:
    file = Path(os.path.relpath(survey.paths[0], folder)).as_posix()
    keys = {"file": file, "columns": [column.name for column in varied]}
    return [[line("pool", keys, "Only the sheet's rows are suggested. PENDING ones are untried.")]]


def _parameters(varied: list[Column]) -> list[list[str]]:
    groups = parameters.shares_among([column for column in varied if "`" not in column.name])
    feasible: list[Any] = []
    for shares, total in groups:
        names = [column.name for column in shares]
        terms = [
            name if re.fullmatch(r"[A-Za-z_]\w*", name, re.A) else f"`{name}`" for name in names
        ]
        feasible.append(f"{' + '.join(terms)} == {total:g}")
        if most := parameters.most_parts(shares):
            feasible.append({"at_most": most, "of": names})
    lines = [
        "# These hold just what you have tried. Widen them where you can. For any value between",
        "# two ends, write { low = 20, high = 90 } with no step, in place of ordered choices too.",
        "[parameters]",
    ]
    for column in varied:
        is_share = any(column in shares for shares, _ in groups)
        keys = parameters.keys_of(column, is_share=is_share)
        if when := parameters.condition_of(column, varied):
            keys["when"] = when
        lines.append(line(column.name, keys))
    return [[line("feasible", feasible, "Every run so far keeps to this.")] * bool(groups), lines]


def _objective(name: str, columns: list[Column], noise: Column | None) -> str:
    keys: dict[str, Any] = {"direction": _direction(name)}
    numbers = np.concatenate([column.numbers for column in columns])
    is_percent = units.split_header(columns[0].name)[1] == "%" or columns[0].is_percent
    if is_percent and not ((numbers < 0) | (numbers > 100)).any():
        keys["range"] = [0, 100]
    if [column.name for column in columns] != [name]:
        keys["columns"] = [column.name for column in columns]
    if noise:
        keys["noise_std"] = noise.name
    comment = "The columns are taken for replicates." * (len(columns) > 1)
    return line(name, keys if len(keys) > 1 else keys["direction"], comment)


def _direction(name: str) -> str:
    is_less = _LESS_IS_BETTER.search(name.replace("_", " ")) and "lifetime" not in folded(name)
    return "minimize" if is_less and "yield" not in folded(name) else "maximize"


def _words(survey: Survey, measured: list[Column]) -> list[str]:
    unknown = {
        folded(cell): cell.strip()
        for column in measured
        for cell, number in zip(column.cells, column.numbers, strict=True)
        if np.isnan(number) and words.is_word(cell) and words.meaning(cell, {}) is None
    }
    lines = [line(word, *words.guess(word, survey.notation)) for word in unknown.values()]
    return ["[words]  # what these stand for in a result cell", *lines] if lines else []
