"""A sheet as people save it reads as a clean one does, or is refused at the cell in doubt."""

import datetime
import io
import math
import re
import sys
import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsrsr import Categorical, Integer, Ordinal, Real, TSRSROptimizer
from tsrsr.sheets import limits, package
from tsrsr.sheets.numerals import Notation

pytestmark = pytest.mark.filterwarnings("error")

SPACE = {"heat": (20, 90), "solvent": Categorical(["water", "éthanol", "NA", "None"])}
CLEAN = "heat,solvent,yield\n25.5,water,61.5\n80,éthanol,85\n40,NA,failed\n55,None,\n"
EXPECTED = (
    [(25.5, "water", 61.5), (80, "éthanol", 85), (40, "NA", "failed")],
    [(55, "None")],
)


def contents(optimizer):
    return (
        [(*each.x.values(), "failed" if each.failed else each.y) for each in optimizer.history],
        [tuple(point.values()) for point in optimizer.pending],
    )


@pytest.fixture
def read(tmp_path):
    def read(data, space=SPACE, objective="yield", **options):
        path = tmp_path / "results"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return TSRSROptimizer.from_table(path, space, objective=objective, **options)

    return read


def workbook(*sheets, formats=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    for cell, code in dict(formats).items():
        sheet[cell].number_format = code
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def patched(data, old, new, part="xl/worksheets/sheet1.xml"):
    parts = package.unpack("book", data)
    parts[part], count = re.subn(old, new, parts[part])
    assert count
    return package.pack(parts)


ROWS = [
    ["heat", "solvent", "yield"],
    [25.5, "water", 61.5],
    [80, "éthanol", 85],
    [40, "NA", "failed"],
    [55, "None"],
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVED_AS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows": SEMICOLONS.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode("mac-roman"),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "title": "Screening, week 3, yield\n\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n,,\n  \n"),
    "units": CLEAN.replace("yield\n", "yield\n°C,,%\n"),
    "header twice": CLEAN.replace("40,", "heat,solvent,yield\n40,"),
    "headers": CLEAN.replace("heat,solvent,yield", " Heat (°C), SOLVENT ,Yield [%]"),
    "choices": unicodedata.normalize("NFD", CLEAN.replace("water", " Water\xa0")),
    "numbers": CLEAN.replace("85", "85 %").replace("25.5", "2.55E+01").replace("80", "８０"),
    "extra columns": "".join(f'"a\n1,234",{line},\n' for line in CLEAN.splitlines()),
    "xlsx": workbook(ROWS),
    "second sheet": workbook([["notes"]], [["Title"], [], *([None, *row] for row in ROWS)]),
    "percent": workbook([*ROWS[:2], [80, "éthanol", 0.85], *ROWS[3:]], formats={"C3": "0%"}),
    "wrong size": patched(workbook(ROWS), b'ref="A1:C5"', b'ref="A1:B2"'),
    "formulas": patched(
        patched(workbook([*ROWS[:4], [55, "None", "=E5"]]), b"<v>85", b"<f>80+5</f><v>85"),
        b'<c r="C5"',
        b'<c r="C5" t="str"',
    ),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_sheet_as_people_save_it(read, how):
    assert contents(read(SAVED_AS[how])) == EXPECTED


@pytest.mark.parametrize(
    ("word", "page"), [("вода", "cp1251"), ("węgiel", "cp1250"), ("乙醇", "gbk"), ("ソ", "cp932")]
)
def test_the_choices_tell_the_code_page(read, word, page):
    space = {"solvent": Categorical(["water", word])}
    assert contents(read(f"solvent,yield\n{word},1\n".encode(page), space)) == ([(word, 1)], [])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('30,water,"1,234"', "row 8, column 'yield': '1,234' is ambiguous"),
        ("30,water,<0.1", "row 8, column 'yield': '<0.1' is a bound"),
        ("30,water,1-Mar", "row 8, column 'yield': '1-Mar' is a date"),
        ("30,water,n/a", "row 8, column 'yield': 'n/a' could mean two things"),
        ("30,water,#DIV/0!", "row 8, column 'yield': .* spreadsheet's error"),
        ("30,water,10²", "row 8, column 'yield': '10²' is not a number"),
        ("30,water,1_0", "row 8, column 'yield': '1_0' is not a number"),
        ("30,water,1e999", "row 8, column 'yield': .* not a finite number"),
        ("30,watre,1", "row 8, column 'solvent': .* Did you mean 'water'"),
        (",water,1", "row 8, column 'heat': the cell is empty"),
        ("300,water,1", "row 8, column 'heat': '300' is outside the bounds 20 to 90"),
        ("30,water,1,234", "row 8: it has 4 cells"),
        ('30,"water,1\n31,water,2', "row 8: a quotation mark is not closed"),
    ],
)
def test_a_doubtful_cell_is_named_as_a_spreadsheet_numbers_it(read, row, message):
    with pytest.raises(ValueError, match=message):
        read(f'"A title\non two lines"\n\n{CLEAN}{row}\n')


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (
            workbook([*ROWS, [30, "water", datetime.date(2024, 5, 1)]]),
            "row 6, column 'yield'.*date",
        ),
        (workbook([*ROWS, [30, "water", "=A6*2"]]), "row 6, column 'yield'.*no stored value"),
        (workbook(ROWS, ROWS), "Several sheets"),
        (workbook(ROWS)[:-40], "can't be read as an .xlsx"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
        (CLEAN.replace("yield", "yeild"), "no column 'yield'.*Is 'yeild' meant"),
        (CLEAN.replace("yield", "yield,Yield"), "has it twice"),
        ("heat;solvent;yield\n30;water;1.234\n", "ambiguous"),
        ("heat,solvent,yield\n30,water,0.62\n31,water,85%\n", "85% could be 85 or 0.85"),
        ("30,water,1\n" + CLEAN, "row 1: .*above the header in row 2"),
        (CLEAN + "yield,solvent,heat\n30,water,40\n", "row 6, column 'heat'"),
        ("", "is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_sheet_is_refused(read, data, message):
    with pytest.raises(ValueError, match=message):
        read(data)


def test_options_settle_doubts(read):
    text = "heat;solvent;yield\n30;water;1.234\n"
    assert [read(text, decimal=mark).history[0].y for mark in ".,"] == [1.234, 1234]
    assert read(text.replace(".", ",").replace("30", "30,5")).history[0].y == 1.234
    assert contents(read(workbook(ROWS[:2], ROWS), sheet="s1")) == EXPECTED
    outside = read(CLEAN + "95,water,1\n96,water,\n", allow_outside=True, direction="maximize")
    assert (outside.history[-1].x["heat"], outside.pending[-1]["heat"]) == (95, 96)
    assert outside.best.y == 85


def test_rows_from_a_wider_space_teach_when_that_is_allowed(read):
    space = {"hours": Ordinal([1, 2, 4]), "n": Integer(1, 5), "solvent": Categorical(["water"])}
    text = "hours,n,solvent,yield\n3,1,water,9\n1,2.5,water,9\n1,1,oil,9\n2,2,water,1\n"
    with pytest.raises(ValueError, match="row 2, column 'hours'"):
        read(text, space)
    with pytest.warns(UserWarning, match="row 4, column 'solvent': 'oil'"):
        optimizer = read(text, space, allow_outside=True, direction="maximize")
    assert contents(optimizer)[0][:3] == [
        (3, 1, "water", 9),
        (1, 2.5, "water", 9),
        (1, 1, "oil", 9),
    ]
    assert optimizer.best.y == 1


def test_a_percentage_is_a_fraction_where_the_bounds_are(read):
    text = "share,yield\n35%,1\n"
    assert read(text, {"share": (0, 1)}).history[0].x == {"share": 0.35}
    assert read(text, {"share": (0, 100)}).history[0].x == {"share": 35}
    with pytest.raises(ValueError, match=r"could be 1 or 0\.01"):
        read("share,yield\n1%,1\n", {"share": (0, 1)})


def test_names_and_choices_that_differ_only_in_case(read):
    space = {"t": (0, 1), "T": (0, 9), "gas": Categorical(["Co", "CO", 1, True])}
    text = "T,t,gas,yield\n5,1,CO,1\n6,0,1.0,2\n7,0,TRUE,3\n"
    assert repr(contents(read(text, space))[0]) == repr(
        [(1.0, 5.0, "CO", 1.0), (0.0, 6.0, 1, 2.0), (0.0, 7.0, True, 3.0)]
    )
    with pytest.raises(ValueError, match="could be any of 'Co', 'CO'"):
        read(text.replace("CO", "co"), space)


def test_a_remark_is_left_out_with_a_warning(read):
    with pytest.warns(UserWarning, match="row 4: 'Batch 2' is taken for a remark"):
        assert contents(read(CLEAN.replace("40,", "Batch 2\n40,"))) == EXPECTED


def test_a_result_does_not_settle_its_pending_replicate(read):
    assert contents(read("heat,solvent,yield\n30,NA,\n30,NA,1\n")) == (
        [(30, "NA", 1)],
        [(30, "NA")],
    )


def test_a_dataframe_with_the_gaps_that_pandas_makes():
    frame = pd.read_csv(io.StringIO(CLEAN.replace("None", "water"))).set_index("heat")
    space = SPACE | {"solvent": Categorical(["water", "éthanol", "NA"])}
    optimizer = TSRSROptimizer.from_table(frame, space, objective="yield")
    assert contents(optimizer) == (EXPECTED[0], [(55, "water")])
    frame = pd.DataFrame({"heat": [30], "solvent": "oil", "yield": 1}, index=["S-17"])
    with pytest.raises(ValueError, match="row 'S-17', column 'solvent'"):
        TSRSROptimizer.from_table(frame, space, objective="yield")


def test_an_optimisers_own_table_reads_back():
    space = {"kind": Categorical([None, (1, 2)]), "n": Integer(1, 5), "lr": Real(1e-3, 1, log=True)}
    options = {"direction": ["minimize", "maximize"], "conditions": {"n": {"kind": [(1, 2)]}}}
    first = TSRSROptimizer(space, seed=0, **options)
    y = [[1, 2], [3, 4], None, [5, 6], [7, 8]]
    first.tell(first.ask(5), y, noise_std=0.5, constraints=[-1, 1, None, 0, 2])
    first.withdraw(4)
    again = TSRSROptimizer.from_table(
        first.to_dataframe(),
        space,
        objective=["value_0", "value_1"],
        constraints="constraint_0",
        noise_std=["noise_std_0", "noise_std_1"],
        **options,
    )
    assert again.history == first.history[:4]
    assert not again.pending


def test_a_partly_measured_row_keeps_what_it_has(read):
    text = "heat,solvent,yield,cost\n30,water,1,\n31,water,,\n32,water,2,3\n33,water,failed,3\n"
    optimizer = read(text, objective=["yield", "cost"], direction=["maximize", "minimize"])
    partly, whole, failed = optimizer.history
    assert partly.y[0] == 1 and math.isnan(partly.y[1])
    assert optimizer.pareto_front == [whole]
    assert failed.failed and not partly.failed
    assert len(optimizer.pending) == 1


def test_a_journal_gets_the_rows_once(read, tmp_path):
    read(CLEAN, journal=tmp_path / "run.jsonl")
    with pytest.raises(ValueError, match="count twice"):
        read(CLEAN, journal=tmp_path / "run.jsonl")
    assert contents(TSRSROptimizer.load(tmp_path / "run.jsonl")) == EXPECTED


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": 3}, "objective must be a column's name"),
        ({"objective": "heat"}, "both a parameter and something measured"),
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "klingon"}, "encoding is 'klingon'"),
    ],
)
def test_bad_arguments(read, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read(CLEAN, **options)


def test_limits(read):
    with pytest.raises(ValueError, match="limit of 100,000 rows"):
        read(CLEAN + "30,water,1\n" * limits.MAX_ROWS)
    bomb = io.BytesIO(workbook(ROWS))
    with zipfile.ZipFile(bomb, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/filler.xml", bytes(limits.MAX_UNPACKED_BYTES))
    with pytest.raises(ValueError, match="bytes when unpacked"):
        read(bomb.getvalue())
    with pytest.raises(ValueError, match="XML entities"):
        read(patched(workbook(ROWS), b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'))


def test_the_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="sheets extra"):
        read(SAVED_AS["xlsx"])


@given(
    st.floats(allow_nan=False, allow_infinity=False) | st.integers(1000, 9999).map((1e-3).__mul__)
)
def test_a_written_number_reads_back_with_no_other_to_go_by(number):
    for separator, mark in (",.", ";,"):
        text = Notation(mark).write(number)
        assert Notation.of([text], separator, None).read(text) == number


@given(st.text("0123456789.,' eE+-%", max_size=8), st.sampled_from(".,"))
def test_a_cell_is_refused_or_is_the_number_that_python_reads(text, mark):
    try:
        number = Notation(mark).read(text)
    except ValueError as error:
        assert repr(text) in str(error) or repr(text.strip()) in str(error)
    else:
        bare = re.sub("[' %]", "", text)
        readings = (bare.replace(",", ""), bare.replace(".", "").replace(",", "."))
        assert number in [float(each) for each in readings if each.count(".") < 2]
