"""Workbooks with formulas and formats, as openpyxl, XlsxWriter and LibreOffice save them."""

import shutil
import subprocess

import openpyxl
import pytest
import xlsxwriter

from tsrsr import Categorical
from tsrsr.sheets.outputs import Outputs
from tsrsr.sheets.results_file import ResultsFile
from tsrsr.sheets.sources import SheetOptions
from tsrsr.space import make_space

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["heat", "base", "gross", "tare", "half", "yield"]
# Each formula, and what it gives for gross 30 and tare 10, for 70 and 10, and for the last row.
WAITING = {
    "quotient": ("=C{0}/2", [15, 35, 0], [None, 10]),
    "by a known amount": ("=100*C{0}/D{0}", [300, 700, 0], [None, 10]),
    "by nothing": ("=C{0}/D{0}", [3, 7, "#DIV/0!"], [None, None]),
    "remainder": ("=100-C{0}", [70, 30, 100], [None, 10]),
    "with a setting": ("=A{0}-C{0}", [-5, -30, 55], [None, 10]),
    "sum": ("=SUM(C{0}:D{0})", [40, 80, 0], [None, None]),
    "average": ("=AVERAGE(C{0}:D{0})", [20, 40, "#DIV/0!"], [None, None]),
    "through another formula": ("=E{0}+1", [16, 36, 1], [None, 10]),
    "zero for a gap": ('=IF(C{0}="",0,C{0})', [30, 70, 0], [None, 10]),
    "text for a gap": ('=IF(C{0}="","",C{0})', [30, 70, ""], [None, 10]),
    "another sheet": ("='raw data'!B{0}*2", [6, 14, 0], [None, 10]),
    "lookup": ("=VLOOKUP(A{0},'raw data'!A:B,2,0)", [3, 7, 0], [None, 10]),
}
MEASURED = {
    "a true zero": ("=C{0}/2", [15, 35, 0], [0, 10]),
    "no gain": ("=C{0}-D{0}", [20, 60, 0], [10, 10]),
    "one replicate": ("=AVERAGE(C{0}:D{0})", [20, 40, 8], [8, None]),
    "no second crop": ("=(C{0}+D{0})/2", [20, 40, 4], [8, None]),
    "an override": ('=IF(D{0}="",C{0},D{0})', [10, 10, 8], [8, None]),
}
DOUBTFUL = {"half a difference": ("=C{0}-D{0}", [20, 60, -10], [None, 10])}
CASES = WAITING | MEASURED | DOUBTFUL


def write(path, case, stored=True):
    formula, values, last = CASES[case]
    with xlsxwriter.Workbook(path) as book:
        sheet, raw = book.add_worksheet("runs"), book.add_worksheet("raw data")
        rows = [HEADER, [25, "KOH", 30, 10], [40, "TEA", 70, 10], [55, "KOH", *last]]
        for i, row in enumerate(rows):
            sheet.write_row(i, 0, row)
            raw.write_row(i, 0, [row[0], [None, 3, 7, None][i]])
        for i, value in enumerate(values, start=2):
            sheet.write_formula(f"E{i}", f"=C{i}/2", None, (rows[i - 1][2] or 0) / 2 * stored)
            sheet.write_formula(f"F{i}", formula.format(i), None, value if stored else 0)
    return path


def libreoffice(paths, folder):
    if not (program := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=200)
    return [folder / path.name for path in paths]


def check(told, path, case):
    values = CASES[case][1]
    if case in DOUBTFUL:
        with pytest.raises(ValueError, match=r"row 4, column 'yield': .* empty cell C4"):
            told(path)
        return
    opt = told(path)
    expected = (values[:2], 1) if case in WAITING else (values, 0)
    assert ([each.y for each in opt.history], len(opt.pending)) == expected, case


@pytest.mark.parametrize("case", CASES)
def test_a_formula_is_a_result_once_its_inputs_are_there(told, tmp_path, case):
    check(told, write(tmp_path / "r.xlsx", case), case)


@pytest.mark.parametrize("case", CASES)
def test_formulas_that_were_never_calculated_are_refused(told, tmp_path, case):
    path = write(tmp_path / "r.xlsx", case, stored=False)
    with pytest.raises(ValueError, match=r"rows 2(, 3| to 4), column 'yield': .* never have been"):
        told(path)
    openpyxl.load_workbook(path).save(path)
    with pytest.raises(ValueError, match=r"rows 2(, 3| to 4), column 'yield': .* no stored value"):
        told(path)


def test_what_libreoffice_calculates(told, tmp_path):
    paths = [write(tmp_path / f"{case}.xlsx", case) for case in CASES]
    for path in paths:  # With no stored values left, LibreOffice must calculate its own.
        openpyxl.load_workbook(path).save(path)
    for case, path in zip(CASES, libreoffice(paths, tmp_path / "saved"), strict=True):
        check(told, path, case)


def test_a_tables_own_references(told, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "r.xlsx") as book:
        sheet = book.add_worksheet()
        columns = [{"header": name} for name in ("heat", "base", "mass (g)", "yield")]
        sheet.add_table("A1:D3", {"columns": columns, "data": [[25, "KOH", 20], [40, "TEA"]]})
        for row, value in [(2, 80), (3, 100)]:
            sheet.write_formula(f"D{row}", "=100-Table1[[#This Row],[mass (g)]]", None, value)
    opt = told(path)
    assert ([each.y for each in opt.history], len(opt.pending)) == ([80], 1)


@pytest.mark.parametrize(
    ("code", "value"),
    [
        *[(code, 0.5) for code in ("0.0_%", '0.0"%"', r"0.0\%", "0.0*%", "[$%-409]0.0", "0;0%")],
        *[(code, 50) for code in ("0%", "0.0 %", "[Red]0%_)")],
    ],
)
def test_only_a_real_percent_sign_scales(told, tmp_path, code, value):
    book = openpyxl.Workbook()
    for row in [["heat", "base", "yield"], [25, "KOH", 0.5]]:
        book.active.append(row)
    book.active["C2"].number_format = code
    book.save(path := tmp_path / "r.xlsx")
    assert told(path).best.y == value


def test_merged_cells(told, tmp_path):
    book = openpyxl.Workbook()
    rows = [["heat", "base", "yield"], [], [25, "KOH", 10], [40, None, 30], [None, None, 31]]
    for row in [*rows, [55, "TEA", 62], [None, None, None, "a second line of notes"]]:
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "B3:B5", "A4:A5", "A6:A7", "B6:B7", "C6:C7"):
        book.active.merge_cells(cells)
    book.save(path := tmp_path / "r.xlsx")
    expected = [(25, "KOH", 10), (40, "KOH", 30), (40, "KOH", 31), (55, "TEA", 62)]
    assert [(*each.x.values(), each.y) for each in told(path).history] == expected
    book.active.merge_cells("C3:C4")
    book.save(path)
    with pytest.raises(ValueError, match=r"row 4, column 'yield': .* would count twice"):
        told(path)


def prepared(path):
    """Two runs, two rows that wait for more, and a maximum below."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        percent, tenths = (book.add_format({"num_format": code}) for code in ("0.0%", "0.0"))
        sheet.write_row(0, 0, ["oil", "water", "base", "mass", "yield"])
        for row, (oil, mass) in enumerate([(0.2, 20), (0.5, 60), (0, 0), (0, 0)], start=2):
            if mass:
                sheet.write(f"A{row}", oil, percent)
                sheet.write(f"C{row}", "KOH")
                sheet.write(f"D{row}", mass, tenths)
            sheet.write_formula(f"B{row}", f"=1-A{row}", percent, 1 - oil)
            sheet.write_formula(f"E{row}", f"=D{row}/2", tenths, mass / 2)
        sheet.write_formula("E7", "=MAX(E2:E5)", None, 30)
    space = make_space({"oil": (0, 100), "water": (0, 100), "base": Categorical(["KOH", "TEA"])})
    return lambda path: ResultsFile(path, space, Outputs(("yield",)), SheetOptions())


BLENDS = [{"oil": oil, "water": 100 - oil, "base": "TEA"} for oil in (12.5, 75.0, 90.0)]


def test_new_runs_fill_prepared_rows_in_the_columns_formats(tmp_path):
    opened = prepared(path := tmp_path / "r.xlsx")
    assert opened(path).append(BLENDS) == [4, 5, 8]
    sheet = openpyxl.load_workbook(path).active
    assert [cell.value for cell in sheet[4]] == [0.125, "=1-A4", "TEA", None, "=D4/2"]
    for row in (4, 8):
        assert [cell.number_format for cell in sheet[row]] == [c.number_format for c in sheet[3]]
    assert opened(path).runs.points[2:] == BLENDS


def test_libreoffice_carries_on_from_the_new_rows(tmp_path):
    opened = prepared(path := tmp_path / "r.xlsx")
    opened(path).append(BLENDS[:1])
    (path,) = libreoffice([path], tmp_path / "opened")
    assert opened(path).append(BLENDS[1:]) == [5, 8]
    book = openpyxl.load_workbook(path)
    book.active["D4"] = 90
    book.save(path)
    runs = opened(*libreoffice([path], tmp_path / "filled")).runs
    assert runs.points[2:] == BLENDS and runs.values["yield"][:3].tolist() == [10, 30, 45]
    assert runs.pending.tolist() == [False] * 3 + [True] * 2
