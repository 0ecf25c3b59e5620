"""What each command does."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from tsrsr.cli import console
from tsrsr.cli.findings import Findings
from tsrsr.cli.study import Study, open_journal, open_sheets
from tsrsr.cli.text import as_text
from tsrsr.drafts.draft import draft_of, template
from tsrsr.drafts.survey import survey
from tsrsr.history.summary import counted
from tsrsr.optimizer import view_of
from tsrsr.plots.outcomes import as_mapping
from tsrsr.sheets.delimited import to_text
from tsrsr.sheets.experiment import Experiment
from tsrsr.sheets.extra import require
from tsrsr.sheets.plates import sheets_beside
from tsrsr.sheets.results_file import ResultsFile
from tsrsr.sheets.saving import save
from tsrsr.sheets.sources import SheetOptions
from tsrsr.sheets.spelling import spans
from tsrsr.support.warn import warn

_MEANT = "If the name was mistyped, delete the new file. For a new plate, name all the files."


def init(arguments: Namespace) -> None:
    out: Path = arguments.out
    if out.exists() or out.is_symlink():
        raise FileExistsError(f"{out} exists, and init never overwrites. Name another with --out.")
    if out.suffix.lower() in (".csv", ".tsv", ".xlsx", ".jsonl"):
        raise ValueError(f"--out {out} is not the name of an experiment file. End it with .toml.")
    if not arguments.results:
        save(out, template(arguments.objective).encode(), was=None)
        console.note(f"Wrote a template to {out}. Edit it, and then run tsrsr suggest.")
        return
    options = SheetOptions(arguments.sheet, arguments.encoding, arguments.decimal)
    draft = draft_of(survey(arguments.results, arguments.objective, options), out.parent)
    save(out, draft.text.encode(), was=None)
    console.note(
        "\n".join([f"Wrote a draft to {out}. Check it before you rely on it.", *draft.summary])
    )
    try:
        open_sheets(Namespace(**vars(arguments), experiment=out, seed=None, allow_outside=None))
    except ValueError as error:
        warn(f"The results can't be read with it yet.\n{error}")


def suggest(arguments: Namespace) -> None:
    study, experiment, results = open_sheets(arguments)
    for line in study.reading:
        console.note(line)
    if not results.exists and (others := _other_sheets(arguments, study, experiment)):
        warn(f"{results.path} doesn't exist yet, and the runs in {others} are not used. {_MEANT}")
    out = _batch_file(arguments, study, experiment) if arguments.out else None
    rows = _next_rows(study, experiment, arguments.n, arguments.digits)
    runs = counted(len(rows), "run")
    if arguments.append or not (results.exists or out):
        done = "Added {} to" if results.exists else "Started with {}:"
        numbers = results.append(rows)
        console.note(f"{done.format(runs)} {results.path}, {spans('row', numbers)}.")
    elif not out:
        console.note(f"{results.path} is unchanged. Use --append to add these to it.")
    if out:
        out.replace(rows)
        console.note(f"Wrote {runs} to {out.path}.")
    else:
        console.data(to_text(results.table(rows)))


def status(arguments: Namespace) -> None:
    console.show(as_text(Findings(_study(arguments))))


def report(arguments: Namespace) -> None:
    require("matplotlib")
    from tsrsr.cli.page import as_html

    out: Path = arguments.out
    _check_is_no_input(arguments)
    old = out.read_bytes() if out.is_file() else None
    if old and out.suffix.lower() not in (".html", ".htm") and b"<html" not in old[:200]:
        raise ValueError(f"--out {out} exists and is not a report. Name an .html file.")
    save(out, as_html(Findings(_study(arguments))).encode(), was=old)
    console.note(f"Wrote {out}.")


def _study(arguments: Namespace) -> Study:
    if not arguments.results:
        return open_journal(arguments.experiment)
    study, experiment, results = open_sheets(arguments)
    if not results.exists:
        others = _other_sheets(arguments, study, experiment)
        fix = f"Is {others} meant?" if others else "Check its name, or start it with tsrsr suggest."
        raise FileNotFoundError(f"{results.path} doesn't exist. {fix}")
    return study


def _other_sheets(arguments: Namespace, study: Study, experiment: Experiment) -> str:
    names = [*view_of(study.optimizer).space.names, *experiment.outputs.columns]
    return ", ".join(map(str, sheets_beside(arguments.results, names)))


def _next_rows(study: Study, experiment: Experiment, n: int, digits: int) -> list[dict[str, Any]]:
    optimizer = study.optimizer
    if experiment.id_column:
        frame = optimizer.ask(n, same=experiment.same, as_frame=True)
        rows = zip(frame.to_dict("records"), frame.index.tolist(), strict=True)
        return [row | {experiment.id_column: label} for row, label in rows]
    points = view_of(optimizer).rounded(
        optimizer.ask(n, same=experiment.same), digits, experiment.same
    )
    return [as_mapping(optimizer, point) for point in points]


def _batch_file(arguments: Namespace, study: Study, experiment: Experiment) -> ResultsFile:
    """An earlier batch may be written over, as long as nobody has typed results into it."""
    _check_is_no_input(arguments)
    space, options = view_of(study.optimizer).space, SheetOptions(allow_outside=True)
    try:
        file = ResultsFile(arguments.out, space, experiment.outputs, options)
        if file.is_untouched(experiment.id_column):
            return file
    except ValueError:
        pass  # It is something else, which is refused all the same.
    raise ValueError(
        f"--out {arguments.out} exists, and holds more than suggestions. Name another file."
    )


def _check_is_no_input(arguments: Namespace) -> None:
    out = arguments.out
    for path in (arguments.experiment, *arguments.results):
        if out.exists() and path.exists() and out.samefile(path):
            fix = "Use --append, or name" if arguments.command == "suggest" else "Name"
            raise ValueError(f"--out {out} would overwrite {path}. {fix} another file.")
