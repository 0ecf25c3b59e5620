"""The command, from an empty folder to a report."""

import base64
import csv
import io
import re
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import tsrsr
from tsrsr.cli import main
from tsrsr.cli.trust import judge

GUIDE = (Path(__file__).parents[2] / "docs" / "sheets.md").read_text(encoding="utf-8")
FILES = "experiment.toml results.csv"
REACTION = """
feasible = ["heat + 10 * hours <= 150"]
[parameters]
heat = { low = 20, high = 90 }
hours = { choices = [1, 2, 4, 8], ordered = true }
solvent = { choices = ["water", "ethanol"] }
[objectives]
yield = "maximize"
"""
PLANE = """
[parameters]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }
[objectives]
yield = "maximize"
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("experiment.toml", REACTION)

    def run(line, code=0):
        assert main(line.split()) == code, capsys.readouterr().err
        return capsys.readouterr()

    return run


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def rows_of(text=None):
    text = text or Path("results.csv").read_text(encoding="utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))


def write_rows(rows):
    with open("results.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


class Page(HTMLParser):
    def __init__(self, path="report.html"):
        super().__init__()
        self.tags, self.text, self.pictures = set(), "", {}
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        assert "href" not in attributes
        if "src" in attributes:
            svg = base64.b64decode(attributes["src"].removeprefix("data:image/svg+xml;base64,"))
            self.pictures[attributes["alt"]] = " ".join(ElementTree.fromstring(svg).itertext())

    def handle_data(self, text):
        self.text += text + " "


def test_the_guide(run):
    sheet, draft = (re.search(rf"```{kind}\n(.*?)```", GUIDE, re.S)[1] for kind in ("csv", "toml"))
    Path("experiment.toml").unlink()
    write("results.csv", sheet)
    for line in re.findall(r"^tsrsr (.*)", GUIDE, re.M):
        run(line)
    written = Path("experiment.toml").read_text(encoding="utf-8")
    assert re.sub("#.*", "", written).split() == draft.split()
    assert "5 results, 1 failed, 8 pending" in Page().text


def test_from_an_empty_folder_to_a_report(run):
    for line in [*[f"suggest {FILES} -n 8 --append"] * 2, f"report {FILES}"]:
        shown = run(line)
        rows = rows_of()
        if line.startswith("suggest") and len(rows) == 8:
            assert rows_of(shown.out) == rows
            for row in rows:
                row["yield"] = float(row["heat"]) + 3 * float(row["hours"])
            rows[2]["yield"] = "failed"
            write_rows(rows)
    assert len({(row["heat"], row["hours"], row["solvent"]) for row in rows}) == 16
    assert all(float(row["heat"]) + 10 * float(row["hours"]) <= 150 for row in rows)
    assert max(len(row["heat"]) for row in rows[:8]) <= 4

    best, row = max((float(r["yield"]), i) for i, r in enumerate(rows[:8], 2) if i != 4)
    page = Page()
    for text in (run(f"status {FILES}").out, page.text):
        assert f"The best yield is {best:g}, in row {row}." in text
        assert "7 results, 1 failed, 8 pending" in text
    assert "yield (maximize)" in page.pictures["The effect of heat"]
    assert len(page.pictures) == 6


def test_the_sheet_is_the_only_state(run):
    run(f"suggest {FILES} -n 3")
    started = Path("results.csv").read_bytes()
    looked = run(f"suggest {FILES} -n 2").out
    assert Path("results.csv").read_bytes() == started
    assert run(f"suggest {FILES} -n 2 --seed 1").out != looked
    added = run(f"suggest {FILES} -n 2 --append")
    assert added.out == looked and "rows 5, 6" in added.err
    assert run(f"suggest {FILES} -n 2 --append").out != looked
    write_rows(rows_of()[:3])
    assert run(f"suggest {FILES} -n 2").out == looked
    assert sorted(path.name for path in Path().iterdir()) == FILES.split()


def test_a_rounded_mixture_with_a_branch_in_a_workbook(run):
    write(
        "experiment.toml",
        """
        feasible = ["a + b + c == 1", { at_most = 2, of = ["a", "b", "c"] }]
        [parameters]
        a = { low = 0, high = 1 }
        b = { low = 0, high = 1 }
        c = { low = 0, high = 1 }
        base = { choices = ["=none", "KOH", "NaOH"], descriptors = "bases.csv" }
        dose = { low = 1, high = 5, type = "integer", when = { base = ["KOH", "NaOH"] } }
        [objectives]
        yield = "maximize"
        """,
    )
    write("bases.csv", "name,mass\n=none,0\nKOH,56\nNaOH,40\n")
    for _ in range(2):
        run("suggest experiment.toml results.xlsx -n 4 --append")
    rows = list(openpyxl.load_workbook("results.xlsx").active.values)[1:]
    assert len(set(rows)) == 8
    for *shares, base, dose, result in rows:
        assert sum(shares) == pytest.approx(1, abs=1e-9) and 0 in shares
        assert shares == [round(share, 3) for share in shares]
        assert (dose is None) == (base == "=none") and result is None


def test_a_pool_gives_its_ids(run):
    write("experiment.toml", 'pool = { file = "pool.csv", id = "id" }\n[objectives]\ny = "min"')
    write("pool.csv", pool := "id,metal,load\nS1,Co,0.12345\nS2,Ni,0.5\nS3,NA,2\n")
    run(f"suggest {FILES} -n 2")
    run(f"suggest {FILES} --append")
    assert sorted(rows_of(), key=lambda row: row["id"]) == [r | {"y": ""} for r in rows_of(pool)]


def test_status_names_a_suspect_row_and_a_tight_bound(run):
    write("experiment.toml", PLANE)
    points = np.random.default_rng(0).random((40, 2)).round(2)
    points[:6, 0] = 1
    y = 10 * points[:, 0] - 4 * (points[:, 1] - 0.5) ** 2
    y[20] -= 30
    lines = [f"{a},{b},{value:.3f}" for (a, b), value in zip(points, y, strict=True)]
    write("results.csv", "\n".join(["A title", "", "a,b,yield", "0.5,0.5,", *lines]))
    text = run(f"status {FILES}").out
    assert "Suspect: row 25." in text
    assert "Bounds worth widening" in text
    assert re.search(r"share\n +a ", text)


def test_several_objectives_with_a_limit(run):
    write("experiment.toml", PLANE + 'cost = "minimize"\n[constraints]\npurity = { min = 90 }')
    rows = ["0,0,1,1,95", "0,1,3,4,90", "1,0,9,0,80", "1,1,1,2,99", "0.5,0.5,7,,99"]
    write("results.csv", "\n".join(["a,b,yield,cost,purity", *rows]))
    text = run(f"status {FILES}").out
    assert "5 results (1 beyond a limit, 1 partly measured)" in text
    front = text.split("Pareto front")[1].split("\n\n")[0]
    assert [" ".join(line.split()) for line in front.splitlines()[3:]] == [
        "3 3 4 90 0 1",
        "2 1 1 95 0 0",
    ]


def test_users_text_stays_text(run):
    name, choice = "<script>$a_$</script>", "</td><img src=x>$^$\x1b[2J"
    escaped = choice.replace("\x1b", r"\u001b")
    write(
        "experiment.toml",
        f"""title = "</title><b>"
        [parameters]
        "{name}" = {{ choices = ["{escaped}", "乙醇"] }}
        [objectives]
        "$y_$" = "maximize"
        """,
    )
    write_rows([{name: [choice, "乙醇"][i % 2], "$y_$": i / 9 - i % 2} for i in range(6)])
    for line in ("suggest", "status", "report"):
        assert "\x1b" not in "".join(run(f"{line} {FILES}"))
    page = Page()
    assert not page.tags & {"script", "b"}
    assert name in page.text and r"</td><img src=x>$^$\x1b[2J" in page.text
    assert name in page.pictures[f"The effect of {name}"]


def test_a_report_of_a_journal(run):
    optimizer = tsrsr.TSRSROptimizer([(0, 1)], journal="run.jsonl", feasible=lambda x: x[0] < 2)
    done, stopped, failed, _ = optimizer.ask(4)
    for point in (done, stopped):
        optimizer.report(point, 2.0, 1)
    optimizer.tell([done, failed], [0.25, None])
    optimizer.stop(stopped)
    before = Path("run.jsonl").read_bytes()
    run("report run.jsonl --out page.html")
    page = Page("page.html")
    assert "1 result, 1 failed, 1 pending, 1 stopped early" in page.text
    assert "too few results" in page.text
    assert "stopped" in page.pictures["Each run's curve"]
    assert Path("run.jsonl").read_bytes() == before


def test_the_verdict_is_frank():
    measured, noise = np.random.default_rng(0).normal(size=(2, 40))
    sentences, reliable = judge(measured, measured + noise / 10, np.full(40, 0.1))
    assert reliable and sentences[0] == "The model predicts well."
    sentences, reliable = judge(measured, noise, np.full(40, 0.1))
    assert not reliable and "no better than guessing" in sentences[0]
    assert "too sure of itself" in sentences[1]
    sentences, reliable = judge(np.append(measured[:-1], 1e9), measured, np.full(40, 0.1))
    assert reliable and "misses a few by far" in sentences[0]


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("status missing.toml results.csv", 1, "missing.toml: No such file"),
        ("status experiment.toml missing.csv", 1, "missing.csv doesn't exist"),
        ("status results.csv experiment.toml", 1, "Name the .toml file first"),
        ("report experiment.toml", 1, "Name both files"),
        (f"report {FILES} --out results.csv", 1, "would overwrite"),
        (f"report {FILES} --out batch.csv", 1, "is not a report"),
        (f"suggest {FILES} --out results.csv", 1, "Use --append"),
        (f"suggest {FILES} --out batch.csv", 1, "holds more than suggestions"),
        (f"suggest {FILES} --append", 3, "is open in another program"),
    ],
)
def test_a_refusal_changes_nothing(run, line, code, message):
    for name in ("results.csv", "batch.csv", "~$results.csv"):
        write(name, "heat,hours,solvent,yield\n30,1,water,5\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    shown = run(line, code)
    assert message in shown.err and not shown.out
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_out_writes_over_an_unused_batch(run):
    for n in (3, 2):
        assert not run(f"suggest {FILES} -n {n} --out batch.csv").out
    assert len(rows_of(Path("batch.csv").read_text())) == 2


@pytest.mark.parametrize("line", ["", "suggest experiment.toml", f"suggest {FILES} -n 0"])
def test_a_wrong_command_line(run, line):
    with pytest.raises(SystemExit, match="2"):
        run(line)


def test_the_module_is_the_command_and_imports_no_extra():
    command = [sys.executable, "-X", "importtime", "-m", "tsrsr", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == f"tsrsr {tsrsr.__version__}\n"
    assert not re.search(r"\| +(pandas|matplotlib|openpyxl)$", done.stderr, re.M)
