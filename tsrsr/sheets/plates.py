"""A campaign's results in several files, such as one for each plate."""

from collections.abc import Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from itertools import combinations
from pathlib import Path

from tsrsr.sheets import limits
from tsrsr.sheets.header import has_columns
from tsrsr.sheets.outputs import Outputs
from tsrsr.sheets.results_file import ResultsFile
from tsrsr.sheets.sources import SheetOptions, grids_of_file
from tsrsr.sheets.spelling import quoted
from tsrsr.space import Space

_MOST_BESIDE, _LARGEST_BESIDE = 20, 5_000_000  # files that are looked into, and their bytes


def open_files(
    paths: Sequence[Path], space: Space, outputs: Outputs, options: SheetOptions, pool: Path | None
) -> list[ResultsFile]:
    """Only the last may be missing. One refusal names the faults of all."""
    check_distinct(paths)
    files, refusals = [], []
    for path in paths:
        if path is not paths[-1] and not path.exists():
            raise FileNotFoundError(f"{path} doesn't exist. Only the last file can be a new one.")
        is_pool = pool is not None and pool.resolve() == path.resolve()
        try:
            files.append(ResultsFile(path, space, outputs, options, is_pool=is_pool))
        except ValueError as error:
            refusals.append(str(error))
    if refusals:
        raise ValueError("\n\n".join(refusals))
    for name in [*space.names, *outputs.columns]:
        units = {f.runs.quantities[name].unit: f.path for f in files if f.runs}
        if len(stated := [f"in {unit} in {path}" for unit, path in units.items() if unit]) > 1:
            raise ValueError(f"{quoted(name)} is {', but '.join(stated)}. Convert it to one unit.")
    return files


def check_distinct(paths: Sequence[Path]) -> None:
    for first, second in combinations(filter(Path.exists, paths), 2):
        if first.samefile(second):
            raise ValueError(f"{second} is named twice, so its runs would count twice. Drop one.")


def sheets_beside(paths: Sequence[Path], names: Sequence[str]) -> list[Path]:
    """The other files with these columns in the last one's folder, the most like it first."""
    last, named = paths[-1], {path.resolve() for path in paths}
    others = [
        path
        for path in last.parent.glob("*")
        if path.suffix.lower() in (".csv", ".tsv", ".tab", ".txt", ".xlsx")
        if path.is_file() and path.resolve() not in named
    ]
    others.sort(key=lambda path: (-SequenceMatcher(None, path.name, last.name).ratio(), path))
    found = []
    for path in others[:_MOST_BESIDE]:
        with suppress(ValueError, OSError):  # Nobody asked for it to be read.
            data = limits.read_bytes(path, _LARGEST_BESIDE)
            grids = grids_of_file(str(path), data, names, [], SheetOptions())
            found += [path] * any(has_columns(grid, names) for grid in grids)
    return found
