"""Programs and commands written against a release keep working."""

import importlib
import inspect
import json
import subprocess
import sys
from functools import reduce
from importlib.metadata import version
from pathlib import Path

import pytest

import tsrsr
from tsrsr import cli
from tsrsr.benchmarks.cli import main

FIXTURES = Path(__file__).parent / "fixtures"
SIGNATURES = {
    (file.parent.name, path): parameters
    for file in sorted(FIXTURES.glob("*/signatures.json"))
    for path, parameters in json.loads(file.read_text()).items()
}
# These change only which points are picked, and a better pick is no break.
_BETTER_DEFAULTS = {"n_startup_trials": "5"}
FLAGS = json.loads((FIXTURES / "0bc24c1" / "flags.json").read_text())
NAMES = "".join(file.read_text() for file in sorted(FIXTURES.glob("*/benchmark-names.txt")))


@pytest.mark.parametrize(("release", "path"), SIGNATURES)
def test_a_released_name_takes_the_same_arguments(release, path):
    module, _, name = path.partition(":")
    found = reduce(getattr, name.split("."), importlib.import_module(module))
    if SIGNATURES[release, path] is None:
        assert found is not None
        return
    now = [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(found).parameters.values()
    ]
    then = [[*p[:2], _BETTER_DEFAULTS.get(p[0], p[2])] for p in SIGNATURES[release, path]]
    positional = [p for p in then if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert [p for p in then if p not in now] == []
    assert [p for p in now if p not in then and p[2] is None] == []  # What is new is optional.


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("run", "--problems --methods --seeds --first-seed --batch-sizes --rounds --jobs --label"),
        ("run", "--results"),
        ("report", "--results --problems --methods --tables --curves"),
        ("speed", "--no-peer --scale steady floor runs batches sizes threads"),
    ],
)
def test_benchmark_commands_keep_their_flags(command, words, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    shown = capsys.readouterr().out
    assert [word for word in words.split() if word not in shown] == []


@pytest.mark.parametrize("line", FLAGS)
def test_every_command_keeps_its_flags(line, capsys):
    program, command = line.split()
    with pytest.raises(SystemExit):
        {"tsrsr": cli.main, "benchmarks": main}[program]([command, "--help"])
    shown = capsys.readouterr().out.replace(",", " ").split()
    assert [flag for flag in FLAGS[line] if flag not in shown] == []


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("tsrsr.benchmarks list", NAMES),
        ("tsrsr.benchmarks.optuna_sampler --help", "overhead branches --seeds"),
        ("tsrsr.benchmarks.utilisation --help", "--seed --batch-size"),
    ],
    ids=["list", "optuna_sampler", "utilisation"],
)
def test_benchmark_modules_run(command, words):
    shown = subprocess.check_output([sys.executable, "-m", *command.split()], text=True)
    assert [word for word in words.split() if word not in shown] == []


def test_the_version_is_that_of_the_metadata():
    assert tsrsr.__version__ == version("tsrsr")
