"""Everything the documentation shows is run: pages, docstrings and example scripts."""

import ast
import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
MODULES_WITH_EXAMPLES = [
    ".".join(path.relative_to(base).with_suffix("").parts).removesuffix(".__init__")
    for base, pattern in ((ROOT, "tsrsr/**/*.py"), (ROOT / "integrations", "**/*.py"))
    for path in sorted(base.glob(pattern))
    if ">>> " in path.read_text(encoding="utf-8")
]


def code_of(page):
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    return "\n".join(blocks)


def run(script, directory):
    done = subprocess.run(
        [sys.executable, script],
        cwd=directory,
        env=os.environ | {"MPLBACKEND": "Agg", "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    # The tutorials and the recipes have tests of their own, which also check what comes out.
    [p for p in PAGES if code_of(p) and not {"tutorials", "tools"} & {p.parent.name, p.stem}],
    ids=lambda path: path.name,
)
def test_code_on_the_page_runs(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text(code_of(page), encoding="utf-8")
    run(script, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_example_runs_and_shows_something(script, tmp_path):
    assert run(script, tmp_path) or any(tmp_path.iterdir())


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_docstring_examples(name, tmp_path, monkeypatch):
    """Read from the source: doctest's finder skips classes that name their package as home."""
    monkeypatch.chdir(tmp_path)
    module, runner = importlib.import_module(name), doctest.DocTestRunner()
    for node in ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            text = ast.get_docstring(node) or ""
            runner.run(doctest.DocTestParser().get_doctest(text, dict(vars(module)), name, None, 0))
    assert runner.tries and not runner.failures


def test_the_api_page_names_everything_exported():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for package in ("tsrsr", "tsrsr.plots", "tsrsr.benchmarks", "tsrsr_optuna", "tsrsr_skopt"):
        for name in importlib.import_module(package).__all__:
            assert re.search(rf"`{name}\b", text), f"{package}.{name}"


def test_no_page_names_a_commit_but_in_the_lists_of_versions():
    named = [
        p.name for p in PAGES if re.search(r"\b(?=\d*[a-f])[\da-f]{7}\b", p.read_text("utf-8"))
    ]
    assert set(named) <= {"compatibility.md"}
