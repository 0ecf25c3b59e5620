"""Crashes, editors, full disks and second writers."""

import contextlib
import copy
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsrsr import Categorical, Integer, JournalError, Pool, Real, TSRSROptimizer, minimize

SPACE = {"x": (0, 1), "kind": Categorical(["é", "b"])}
POINT = {"x": 0.5, "kind": "é"}
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture
def path(tmp_path):
    """Five lines: the header, an ask of four, and the values 1, 2 and 3."""
    path = tmp_path / "run.jsonl"
    opt = TSRSROptimizer(SPACE, seed=0, journal=path)
    for y, point in enumerate(opt.ask(4)[:3], start=1):
        opt.tell(point, y)
    return path


def values(path):
    return [o.y for o in TSRSROptimizer.load(path).history]


def assert_refused(path, match, space=SPACE, **options):
    before = path.read_bytes()
    with pytest.raises(JournalError, match=match):
        TSRSROptimizer(space, journal=path, **options)
    assert path.read_bytes() == before


def test_a_last_line_torn_anywhere_is_dropped_with_a_warning(path):
    def fail(point):
        if any(o.x == point for o in TSRSROptimizer.load(path).history):
            return 1.0  # What worked before still does, so this is no outage.
        raise ValueError('"}}}" é')

    minimize(fail, SPACE, n_calls=4, journal=path)
    whole = path.read_bytes()
    for end in range(whole.rindex(b'{"seq"') + 1, len(whole) - 1):
        path.write_bytes(whole[:end])
        with pytest.warns(UserWarning, match="incomplete line.*line 6") as caught:
            opt = TSRSROptimizer.load(path)
        assert caught[0].filename == __file__
        assert [o.y for o in opt.history] == [1, 2, 3]
        assert path.read_bytes() == whole[:end]


@pytest.mark.parametrize("debris", [b'{"seq": 5, "ev', b'{"seq": 5, "ev\r\n\n', b"\x00" * 900])
def test_the_next_record_takes_a_torn_lines_place(path, debris):
    whole = path.read_bytes()
    path.write_bytes(whole + debris)
    with pytest.warns(UserWarning, match="incomplete line"):
        opt = TSRSROptimizer(SPACE, journal=path)
    opt.tell(POINT, 9)
    assert json.loads(path.read_bytes().removeprefix(whole))["results"] == [{"x": POINT, "y": 9}]


@pytest.mark.filterwarnings("ignore:.*incomplete line")
@pytest.mark.parametrize("content", [b"", b"\xef\xbb\xbf\r\n", b'{"format": "tsrsr-journal", "ver'])
def test_a_file_with_no_run_in_it_starts_one(path, content):
    path.write_bytes(content)
    with pytest.raises(JournalError, match="holds no run"):
        TSRSROptimizer.load(path)
    TSRSROptimizer(SPACE, journal=path).tell(POINT, 9)
    assert values(path) == [9]


EDITS = {
    "byte-order mark": lambda data: b"\xef\xbb\xbf" + data,
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "blank lines": lambda data: b"\n" + data.replace(b"\n", b" \n\t\n") + b"  ",
    "no last newline": lambda data: data.rstrip(),
    "reformatted": lambda data: b"".join(
        json.dumps(json.loads(line), sort_keys=True, separators=(",", ":")).encode() + b"\n"
        for line in data.splitlines()
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("edit", EDITS)
def test_what_an_editor_leaves_is_fine(path, edit):
    edited = EDITS[edit](path.read_bytes())
    path.write_bytes(edited)
    TSRSROptimizer(SPACE, journal=path).tell(POINT, 9)
    assert values(path) == [1, 2, 3, 9]
    assert path.read_bytes().startswith(edited)


def test_a_mistyped_value_can_be_corrected_by_hand(path):
    path.write_bytes(path.read_bytes().replace(b'"y": 2.0', b'"y": -20'))
    assert values(path) == [1, -20, 3]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'"y": 2.0}]}', b'"y": 2', "line 4: it is not valid JSON"),
        (b'"y": 3.0', b'"y": 3,0', "line 5: it is not valid JSON"),
        (b'"y": 3.0}]}\n', b'"y": 3,0}]}', "line 5: it is not valid JSON"),
        (b'"y": 3.0', b'"y: 3.0', "line 5: it is not valid JSON"),
        (b'"y": 2.0', b'"y": "high"', "line 4: .*'high'"),
        (b'"y": 2.0', b'"y": [2, 3]', "line 4: .*needs 1 value"),
        (b'"y": 2.0', b'"z": 2.0', "line 4: 'y' is missing"),
        (b'"y": 2.0', b'"y": 2.0, "constraints": [1]', "line 3: .*constraints"),
        (b'"x": 0.', b'"x": 7.', "line 2: .*outside the bounds"),
        (b'"kind": "b"', b'"kind": "c"', "line 2: .*not one of the choices"),
        (b'"results": [{"id": 1', b'"results": [{"id": 0', "line 4: id 0 is used twice"),
        (b'"event": "ask"', b'"event": "asc"', "line 2: 'asc' is not a known event"),
        (b'"search"', b'"serch"', "line 1: 'search' is missing"),
        ("é".encode(), b"\xe9", "line 1: .*UTF-8"),
        (b'"version": 3', b'"version": 4', "version 4, newer .* Upgrade"),
        (b'{"format": "tsrsr-journal", ', b"{", "not a tsrsr journal"),
    ],
)
def test_damage_is_refused_with_its_line(path, old, new, message):
    path.write_bytes(path.read_bytes().replace(old, new))
    assert_refused(path, message)


@pytest.mark.parametrize("order", [[0, 1, 3, 4], [0, 1, 2, 2, 3], [0, 1, 3, 2], [0, 1, 2, 3, 4, 4]])
def test_missing_doubled_and_swapped_lines_are_noticed(path, order):
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[i] for i in order))
    assert_refused(path, "missing, doubled or out of order")


@pytest.mark.parametrize("content", [b"my notes", b"a,b\n1,2\n", b"[1]\n", b"\x80\x04\x95"])
def test_another_kind_of_file_is_left_alone(path, content):
    path.write_bytes(content)
    assert_refused(path, "not a tsrsr journal")


def test_utf_16_is_named(path):
    path.write_bytes(path.read_text("utf-8").encode("utf-16"))
    assert_refused(path, "UTF-16.*Save it as UTF-8")


def slots(value):
    if isinstance(value, dict | list):
        for key in list(value) if isinstance(value, dict) else range(len(value)):
            yield value, key
            if key != "search":
                yield from slots(value[key])


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(
    st.sampled_from(["version-1-named.jsonl", "version-1-pool.jsonl"]),
    st.randoms(use_true_random=False),
    st.sampled_from([None, True, -1, 1e308, 10**400, "x", [], [[]], {}, {"tuple": 1}]),
)
def test_any_wrong_field_gives_a_journal_error_or_a_readable_run(name, random, wrong):
    text = (Path(__file__).parent / "fixtures" / name).read_text("utf-8")
    records = [json.loads(line) for line in text.splitlines()]
    container, key = random.choice(list(slots(records)))
    container[key] = wrong
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        path = Path(folder) / name
        path.write_text("".join(json.dumps(record) + "\n" for record in records))
        try:
            opt = TSRSROptimizer.load(path, feasible=lambda x: True)
        except JournalError as error:
            assert name in str(error)
        else:
            assert len(opt.history) == len(opt.to_dataframe())


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        (SPACE | {"x": (0, 2)}, {}, "'x' is Real(low=0.0, high=1.0"),
        (SPACE | {"x": Integer(0, 1)}, {}, "not Integer("),
        (SPACE | {"kind": Categorical(["b", "é"])}, {}, "parameter 'kind'"),
        (SPACE | {"z": (0, 1)}, {}, "parameters are ['x', 'kind'], not"),
        ([(0, 1), (0, 1)], {}, "a dict of parameters, not a list of bounds"),
        (SPACE, {"conditions": {"x": {"kind": ["b"]}}}, "its conditions are"),
        (SPACE, {"direction": "maximize"}, "direction is minimize, not maximize"),
        (SPACE, {"direction": ["minimize"] * 2}, "not minimize and minimize"),
    ],
)
def test_another_problem_is_refused(path, space, options, message):
    assert_refused(path, re.escape(message), space, **options)


def test_the_same_space_spelled_otherwise_is_accepted(path):
    space = {"x": Real(0.0, 1.0), "kind": Categorical(("é", "b"))}
    assert len(TSRSROptimizer(space, direction=["minimize"], journal=path).history) == 3


def test_another_pool_is_refused(tmp_path):
    TSRSROptimizer(Pool([0, 1, 3]), journal=tmp_path / "run.jsonl")
    assert_refused(tmp_path / "run.jsonl", "other rows", Pool([0, 2, 3]))


@contextlib.contextmanager
def disk_full_at(size):
    """The kernel cuts writes short at this file size and then refuses them."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


CHANGES = {
    "ask": lambda opt: opt.ask(2),
    "tell": lambda opt: opt.tell(opt.pending, [4]),
    "cancel": lambda opt: opt.cancel(opt.pending),
    "add_pending": lambda opt: opt.add_pending(POINT),
    "reseed": lambda opt: opt.reseed(5),
}


@posix
@pytest.mark.parametrize("change", CHANGES)
def test_a_full_disk_changes_neither_memory_nor_file(path, change):
    opt = TSRSROptimizer(SPACE, n_initial=2, journal=path)
    untouched, before = copy.deepcopy(opt), path.read_bytes()
    with pytest.raises(OSError), disk_full_at(len(before) + 20):
        CHANGES[change](opt)
    assert path.read_bytes() == before
    assert (opt.history, opt.pending) == (untouched.history, untouched.pending)
    assert opt.ask(2) == untouched.ask(2)
    assert TSRSROptimizer.load(path).pending == opt.pending


@posix
def test_minimize_hands_back_a_result_that_the_disk_refused(path):
    with pytest.raises(OSError) as caught, disk_full_at(path.stat().st_size + 20):
        minimize(lambda point: 0.125, SPACE, n_calls=9, journal=path)
    result = caught.value.partial_result
    assert result.unrecorded == [(TSRSROptimizer.load(path).pending[0], 0.125)]
    assert result.nfev == 3


def test_tell_syncs_the_record_and_takes_it_back_if_that_fails(path, monkeypatch):
    opt, seen = TSRSROptimizer.load(path), []

    def failing_sync(descriptor):
        seen.append(values(path))
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", failing_sync)
    with pytest.raises(OSError, match="No space"):
        opt.tell(POINT, 4)
    assert seen == [[1, 2, 3, 4]]
    assert values(path) == [o.y for o in opt.history] == [1, 2, 3]


def test_ctrl_c_during_a_write_waits_for_memory_to_catch_up(path, monkeypatch):
    opt = TSRSROptimizer.load(path)
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        opt.tell(POINT, 4)
    assert values(path) == [o.y for o in opt.history] == [1, 2, 3, 4]


@posix
def test_a_failed_save_keeps_the_old_file_and_leaves_nothing_else(tmp_path):
    opt, target = TSRSROptimizer(SPACE), tmp_path / "saved.jsonl"
    opt.save(target)
    before = target.read_bytes()
    opt.tell(POINT, 1)
    with pytest.raises(OSError), disk_full_at(len(before)):
        opt.save(target)
    assert target.read_bytes() == before
    assert list(tmp_path.iterdir()) == [target]


def test_saving_onto_the_own_journal_keeps_it_going(path):
    opt, before = TSRSROptimizer.load(path), path.read_bytes()
    opt.save(path)
    assert path.read_bytes() == before
    path.unlink()
    with pytest.raises(JournalError, match=r"moved or deleted.*opt\.save"):
        opt.tell(POINT, 4)
    opt.save(path)
    opt.tell(POINT, 4)
    assert values(path) == [1, 2, 3, 4]


def test_a_notebook_cell_can_open_its_journal_again(path):
    old = TSRSROptimizer(SPACE, journal=path)
    new = TSRSROptimizer(SPACE, journal=path)
    new.tell(POINT, 4)
    for write in (lambda: old.tell(POINT, 5), lambda: old.save(path)):
        with pytest.raises(JournalError, match="changed by another writer"):
            write()
    new.tell(POINT, 6)
    assert values(path) == [1, 2, 3, 4, 6]
    assert len(old.history) == 3


def test_a_running_minimize_can_be_read_but_not_written(path):
    def look(result):
        assert len(values(path)) == result.nfev
        assert_refused(path, "in use by a running minimize")
        with pytest.raises(JournalError, match="in use"):
            TSRSROptimizer.load(path).ask()

    result = minimize(lambda point: 0.0, SPACE, n_calls=5, journal=path, callback=look)
    result.optimizer.tell(POINT, 7)
    assert values(path) == [1, 2, 3, 0, 0, 7]


HOLDER = """
import os, sys
from tsrsr import TSRSROptimizer
opt = TSRSROptimizer.load(sys.argv[1])
opt.ask()
if os.fork():
    print("holding", flush=True)
sys.stdin.read()
"""


@posix
def test_a_writer_in_another_process_shuts_this_one_out_until_it_dies(path):
    # Neither a finished run nor a refused open may keep the lock.
    finished = minimize(lambda point: 0.0, SPACE, n_calls=3, journal=path)
    with pytest.raises(JournalError) as refused:
        TSRSROptimizer([(0, 1)], journal=path)
    link = path.with_name("link.jsonl")
    link.symlink_to(path)
    command = [sys.executable, "-c", HOLDER, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"holding\n"
        assert_refused(path, "another process holds its lock")
        assert_refused(link, "another process holds its lock")
        viewer = TSRSROptimizer.load(path)
        for write in (viewer.ask, lambda: TSRSROptimizer(SPACE).save(path)):
            with pytest.raises(JournalError, match="another process"):
                write()
        holder.kill()
        holder.wait()
        viewer.tell(POINT, 4)  # Its forked child is still alive, and doesn't count.
    assert values(path) == [1, 2, 3, 4]
    assert finished.nfev == 3
    assert "different space" in str(refused.value)


def test_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    opt = TSRSROptimizer([(0, 1)], journal="new/folder/run.jsonl")
    monkeypatch.chdir(tmp_path / "new")
    opt.tell(np.array([0.5]), 1)
    assert values("folder/run.jsonl") == [1]
    with pytest.raises(IsADirectoryError, match="name a file"):
        TSRSROptimizer(SPACE, journal="folder")
    with pytest.raises(TypeError, match="given by its path"):
        TSRSROptimizer(SPACE, journal=True)
    with pytest.raises(FileNotFoundError):
        TSRSROptimizer.load("absent.jsonl")
