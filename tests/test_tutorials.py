"""Each tutorial is followed as a reader would, in an empty folder and from its page alone."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

TUTORIALS = Path(__file__).parents[1] / "docs" / "tutorials"
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.M | re.S)
PROGRAMS = {"python": [sys.executable], "tsrsr": [sys.executable, "-m", "tsrsr"]}


def follow(name, folder):
    """Save the titled blocks as files, run the rest, and give what each command printed."""
    printed, script = [], ""

    def run(program, *arguments):
        done = subprocess.run(
            [*PROGRAMS[program], *arguments],
            cwd=folder,
            env=os.environ | {"MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1", "PYTHONUTF8": "1"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=400,
        )
        assert done.returncode == 0, done.stdout
        printed.append(done.stdout)

    for language, title, text in BLOCK.findall((TUTORIALS / name).read_text(encoding="utf-8")):
        if title:
            (folder / title).write_text(text, encoding="utf-8")
        elif language == "python":
            script += text
        elif language == "sh" and not text.startswith("pip "):
            for line in text.splitlines():
                run(*shlex.split(line))
    if script:
        (folder / "page.py").write_text(script, encoding="utf-8")
        run("python", "page.py")
    return printed


def test_the_tuned_model_beats_the_defaults_on_unseen_data(tmp_path):
    (printed,) = follow("model.md", tmp_path)
    before, after = map(float, re.findall(r"test loss .*: +(\S+)", printed))
    assert after < before and (tmp_path / "tuning.png").exists()


def test_the_plates_raise_the_yield(tmp_path):
    follow("plates.md", tmp_path)
    rows = [row.split(",") for row in (tmp_path / "results.csv").read_text("utf-8").splitlines()]
    plates = [rows[start : start + 12] for start in (7, 19, 31)]
    assert len(rows) == 43 and [len({row[0] for row in plate}) for plate in plates] == [1, 1, 1]
    assert ["KOH", "toluene"] not in [row[2:4] for row in rows[7:]]
    assert max(float(row[4]) for row in rows[7:]) > 60 and (tmp_path / "report.html").exists()


@pytest.mark.skipif(os.name != "posix", reason="submitit needs it")
def test_the_cluster_run_is_extended_and_not_repeated(tmp_path):
    short, extended, _ = follow("cluster.md", tmp_path)
    first, second = (float(re.search(r"mismatch (\S+)", each)[1]) for each in (short, extended))
    assert second <= first and (tmp_path / "epidemic.png").exists()
    assert len(list((tmp_path / "logs").glob("*_result.pkl"))) == 24
