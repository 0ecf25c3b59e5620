"""Adding rows keeps everything else in the file, or writes nothing."""

import csv
import io
import os
import re
import tempfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.chart import LineChart, Reference
from openpyxl.worksheet.table import Table

from tsrsr import Categorical
from tsrsr.sheets import package
from tsrsr.sheets.outputs import Outputs
from tsrsr.sheets.results_file import ResultsFile
from tsrsr.sheets.saving import BusyError
from tsrsr.sheets.sources import SheetOptions
from tsrsr.sheets.spelling import printable
from tsrsr.space import make_space

CHOICES = ["water", "éthanol", "=1+1", "α-pinene"]
NEW = [{"heat": 21.125, "solvent": "éthanol"}, {"heat": 30.0, "solvent": "=1+1"}]
SHEET = "xl/worksheets/sheet1.xml"


def opened(path, choices=CHOICES):
    space = make_space({"heat": (20, 90), "solvent": Categorical(choices)})
    return ResultsFile(path, space, Outputs(("yield",)), SheetOptions())


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "results.csv"
    path.write_text("heat,solvent,yield\n25,water,1\n")
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_text_file_keeps_its_form(path, encoding):
    old = "Essai n°3\r\nYield;notes;Solvent;heat\r\n61,5;né;water;25"
    path.write_bytes(old.encode(encoding))
    assert opened(path).append(NEW) == [4, 5]
    new = "\r\n;;éthanol;21,1250\r\n;;'=1+1;30\r\n"
    assert path.read_bytes() == (old + new).encode(encoding)
    assert os.listdir(path.parent) == [path.name]


def test_decimal_commas_between_commas_are_quoted(path):
    path.write_text('heat,solvent,yield\n"25,5",water,1\n')
    opened(path).append([{"heat": 30.5, "solvent": "water"}])
    assert path.read_text().endswith('\n"30,5",water,\n')


def test_a_choice_that_the_code_page_lacks_is_refused(path):
    path.write_bytes(old := "heat,solvent,yield\n25,éthanol,1\n".encode("cp1252"))
    with pytest.raises(ValueError, match="cp1252, which has no 'α'"):
        opened(path).append([{"heat": 30.0, "solvent": "α-pinene"}])
    assert path.read_bytes() == old


@pytest.mark.parametrize("mark", ["~$results.csv", ".~lock.results.csv#"])
def test_an_open_file_is_left_alone(path, mark):
    old = path.read_bytes()
    path.with_name(mark).touch()
    with pytest.raises(BusyError, match="is open"):
        opened(path).append(NEW)
    assert path.read_bytes() == old
    assert len(os.listdir(path.parent)) == 2


def test_a_file_that_changed_meanwhile_is_left_alone(path):
    file = opened(path)
    path.write_text(edited := "heat,solvent,yield\n25,water,2\n")
    with pytest.raises(BusyError, match="has changed"):
        file.append(NEW)
    assert path.read_text() == edited


def test_links_and_permissions_stay(path):
    (link := path.with_name("link.csv")).symlink_to(path)
    path.chmod(0o640)
    opened(link).append(NEW)
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o640
    assert opened(path).runs.pending.tolist() == [False, True, True]
    path.chmod(0o440)
    with pytest.raises(PermissionError, match="read-only"):
        opened(path).append(NEW)


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    for row in (["id", "solvent", "heat", "yield"], ["a", "water", 25, 1], ["b"]):
        book.active.append(row)
    return book


def test_a_workbook_keeps_all_else(book, tmp_path):
    sheet, chart = book.active, LineChart()
    sheet["D2"], sheet["C3"].number_format = "=C2*2", "0"
    sheet.add_table(Table(displayName="runs", ref="A1:D2"))
    chart.add_data(Reference(sheet, 4, 1, 4, 2))
    sheet.add_chart(chart, "G1")
    book.create_sheet("notes")["A1"] = "keep me"
    book.save(path := tmp_path / "results.xlsx")
    old = package.unpack("book", path.read_bytes())
    old[SHEET] = re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>50</v>", old[SHEET])
    path.write_bytes(package.pack(old | {"customXml/item1.xml": b"<unknown/>"}))

    with pytest.warns(UserWarning, match="format of 'heat' shows fewer digits"):
        assert opened(path).append(NEW) == [3, 4]
    new = package.unpack("book", path.read_bytes())
    changed = {name for name in new if new[name] != old.get(name, b"<unknown/>")}
    assert changed == {SHEET, "xl/tables/table1.xml"} and len(new) == len(old) + 1
    sheet = openpyxl.load_workbook(path, data_only=True).active
    assert list(sheet.values)[1:] == [
        ("a", "water", 25, 50),
        ("b", "éthanol", 21.125, None),
        (None, "=1+1", 30, None),
    ]
    sheet = openpyxl.load_workbook(path).active
    assert (sheet["D2"].data_type, sheet["B4"].data_type) == ("f", "s")
    assert (sheet.tables["runs"].ref, sheet["C3"].number_format) == ("A1:D4", "0")


def test_new_rows_keep_clear_of_merged_cells_and_of_formulas_with_values(book, tmp_path):
    book.active["D4"] = "=MAX(D2:D3)"
    book.save(path := tmp_path / "results.xlsx")
    assert opened(path).append(NEW) == [5, 6]
    book.active.merge_cells("A7:D7")
    book.save(path)
    assert opened(path).append(NEW) == [8, 9]


@settings(max_examples=40)
@given(
    st.lists(
        st.text("=+-@'\",;\t\n\r\x1b\0 a1é<&", min_size=1, max_size=5).filter(str.strip),
        min_size=1,
        max_size=4,
        unique_by=lambda text: printable(text).strip(),
    ),
    st.sampled_from(["csv", "tsv", "xlsx"]),
)
def test_any_choice_reads_back_and_is_never_a_formula(choices, suffix):
    rows = [{"heat": 20.0, "solvent": choice} for choice in choices]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"results.{suffix}")
        for _ in range(2):
            opened(path, choices).append(rows)
        assert opened(path, choices).runs.points == rows * 2
        if suffix == "xlsx":
            assert {cell.data_type for cell in openpyxl.load_workbook(path).active["B"]} == {"s"}
            return
        text = io.StringIO(path.read_text(encoding="utf-8-sig"))
        cells = [row[1] for row in csv.reader(text, delimiter="\t" if suffix == "tsv" else ",")]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
