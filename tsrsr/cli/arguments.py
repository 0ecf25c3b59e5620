"""The command line and its help."""

import argparse
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tsrsr.campaign import MAX_BATCH

_OVERVIEW = """\
Plans experiments in batches, from a spreadsheet of the results so far.

  tsrsr init results.csv --objective yield
  (check the draft in experiment.toml; with no sheet, it is a template)
  tsrsr suggest experiment.toml results.csv -n 8 --append
  (run them, and type in each result, or the word failed)
  tsrsr status experiment.toml results.csv
  tsrsr report experiment.toml results.csv --out report.html
"""
_EXPERIMENT_FILE = """\
an experiment file says what may be tried and what is measured:

  feasible = ["heat + 10 * hours <= 150"]

  [parameters]
  heat = { low = 20, high = 90 }
  hours = { choices = [1, 2, 4, 8], ordered = true }
  solvent = { choices = ["water", "ethanol"] }

  [objectives]
  yield = "maximize"

exit codes: 0 done; 1 a file can't be used; 2 a wrong command line;
3 the sheet is open elsewhere or changed meanwhile
"""


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    style: dict[str, Any] = {
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "epilog": _EXPERIMENT_FILE,
    }
    parser = argparse.ArgumentParser(prog="tsrsr", description=_OVERVIEW, **style)
    parser.add_argument("--version", action="version", version=f"tsrsr {version('tsrsr')}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")

    def command(name: str, summary: str, *, journals: bool) -> argparse.ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        sub = commands.add_parser(name, help=summary, description=description, **style)
        _add_files(sub, journals=journals)
        return sub

    summary = "draft an experiment file from a sheet, or write a template"
    _add_init(commands.add_parser("init", help=summary, description=f"D{summary[1:]}.", **style))
    suggest = command("suggest", "print the next runs as CSV, or add them", journals=False)
    suggest.add_argument(
        "-n", type=_whole(1, MAX_BATCH), default=1, help="how many runs (default: 1)"
    )
    suggest.add_argument(
        "--append", action="store_true", help="add them to the results file, to be filled in"
    )
    suggest.add_argument(
        "-o", "--out", type=Path, metavar="FILE", help="write them to a .csv, .tsv or .xlsx file"
    )
    suggest.add_argument(
        "--digits",
        type=_whole(1, 15),
        default=3,
        help="significant digits of each range that can be set (default: 3)",
    )
    command("status", "show the best result, and what needs attention", journals=True)
    command("report", "write an HTML page that explains the results", journals=True).add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("report.html"),
        metavar="FILE",
        help="where to write it (default: report.html)",
    )
    return parser.parse_args(argv)


def _add_init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "results", type=Path, nargs="*", help="the results so far (.csv, .tsv or .xlsx)"
    )
    parser.add_argument(
        "--objective",
        action="append",
        default=[],
        metavar="COLUMN",
        help="a column to improve; repeat it for several (default: a guess)",
    )
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("experiment.toml"),
        metavar="FILE",
        help="where to write it, which must be a new file (default: experiment.toml)",
    )
    _add_reading(parser)


def _add_files(parser: argparse.ArgumentParser, *, journals: bool) -> None:
    parser.add_argument(
        "experiment",
        type=Path,
        help="the experiment file (.toml)" + ", or the journal of a run in Python" * journals,
    )
    parser.add_argument(
        "results",
        type=Path,
        nargs="*" if journals else "+",
        help="the results (.csv, .tsv or .xlsx), in one file or several"
        + "; new runs go to the last, which is started if it is missing" * (not journals),
    )
    parser.add_argument(
        "--seed",
        type=_whole(0, 2**63),
        help="another seed gives other runs (default: the experiment file's, or 0)",
    )
    _add_reading(parser).add_argument(
        "--allow-outside",
        action="store_true",
        default=None,
        help="learn from rows outside the bounds",
    )


def _add_reading(parser: argparse.ArgumentParser) -> Any:
    reading = parser.add_argument_group("reading the results (seldom needed)")
    reading.add_argument("--sheet", metavar="NAME", help="which sheet of a workbook")
    reading.add_argument("--encoding", metavar="NAME", help="a text file's, such as cp1251")
    reading.add_argument("--decimal", choices=".,", metavar="MARK", help="the decimal mark: . or ,")
    return reading


def _whole(low: int, high: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or len(text) > 30 or not low <= int(text) <= high:
            raise argparse.ArgumentTypeError(
                f"must be a whole number from {low} to {high}, got {text!r}"
            )
        return int(text)

    return read
