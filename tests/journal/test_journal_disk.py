"""File systems and platforms other than this one, by changing what their system calls answer."""

import errno
import os
import re

import pytest

from tsrsr import JournalError, TSRSROptimizer

fcntl = pytest.importorskip("fcntl")

LINE = [(0, 1)]
FULL_SYNC = 51  # its number on macOS


def refusing(number):
    def call(*_):
        raise OSError(number, os.strerror(number))

    return call


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def on_macos(path, monkeypatch):
    opt, plain_syncs = TSRSROptimizer(LINE, journal=path), []
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", FULL_SYNC, raising=False)
    monkeypatch.setattr(os, "fsync", plain_syncs.append)
    return opt, plain_syncs


def test_macos_gets_the_sync_that_reaches_the_disk(on_macos, tmp_path, monkeypatch):
    (opt, plain_syncs), commands = on_macos, []
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, command: commands.append(command))
    opt.tell([0.5], 1)
    opt.save(tmp_path / "copy.jsonl")
    assert (commands, plain_syncs) == ([FULL_SYNC] * 3, [])  # the line, the copy and its folder


def test_a_share_without_it_gets_the_plain_one(on_macos, monkeypatch):
    opt, plain_syncs = on_macos
    monkeypatch.setattr(fcntl, "fcntl", refusing(errno.ENOTSUP))
    opt.tell([0.5], 1)
    assert len(plain_syncs) == len(opt.history) == 1


def test_a_failing_disk_is_not_taken_for_such_a_share(on_macos, path, monkeypatch):
    opt, _ = on_macos
    monkeypatch.setattr(fcntl, "fcntl", refusing(errno.EIO))
    with pytest.raises(OSError, match=os.strerror(errno.EIO)):
        opt.tell([0.5], 1)
    assert opt.history == TSRSROptimizer.load(path).history == []


def test_a_marker_left_by_another_node_says_what_to_delete(path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refusing(errno.ENOSYS))
    opt, marker = TSRSROptimizer(LINE, journal=path), path.with_name("run.jsonl.lock")
    pid, _, *rest = marker.read_text().splitlines(keepends=True)
    del opt
    assert not marker.exists()
    marker.write_text("".join([pid, "node-17\n", *rest]))
    with pytest.raises(JournalError, match=rf"on node-17.*delete {re.escape(str(marker))}"):
        TSRSROptimizer(LINE, journal=path)
    marker.unlink()
    assert len(TSRSROptimizer(LINE, journal=path).ask()) == 1


def test_a_file_system_that_refuses_locks(path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", refusing(errno.ENOLCK))
    with pytest.raises(JournalError, match=r"refuses locks.*Put the journal on another"):
        TSRSROptimizer(LINE, journal=path)
    assert not path.exists()
