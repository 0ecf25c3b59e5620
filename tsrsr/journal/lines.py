"""Journal bytes to numbered JSON records and back."""

from __future__ import annotations

import codecs
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tsrsr.journal.errors import JournalError

FORMAT = "tsrsr-journal"
VERSION = 3

Record = dict[str, Any]

_SIGNATURE = json.dumps({"format": FORMAT})[:-1].encode()
_STRING = re.compile(rb'"(?:[^"\\]|\\.)*"?')  # perhaps unfinished
_WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


@dataclass(frozen=True)
class Contents:
    """What a journal holds."""

    records: list[tuple[int, Record]]  # each with its line number; the header is first
    end: int  # bytes worth keeping: everything before a torn last line
    torn: str | None = None  # a description of that line


def encode(record: Record, index: int) -> bytes:
    """Return the line for the journal's `index`-th record; record 0 is the header."""
    lead = {"seq": index} if index else {"format": FORMAT, "version": VERSION}
    text = json.dumps(lead | record, ensure_ascii=False, allow_nan=False)
    # A lone surrogate in an error message becomes \udXXX, which is JSON's own escape for it.
    return text.encode("utf-8", "backslashreplace") + b"\n"


def parse(data: bytes, path: Path) -> Contents:
    if data.startswith(_WIDE_MARKS) or b"{\x00" in data[:4] or b"\x00{" in data[:4]:
        raise JournalError(f"{path} is encoded as UTF-16 or UTF-32. Save it as UTF-8.")
    records: list[tuple[int, Record]] = []
    offset, last_text = 0, len(data.rstrip())
    for number, line in enumerate(data.splitlines(keepends=True), start=1):
        start, offset = offset, offset + len(line)
        text = line.removeprefix(codecs.BOM_UTF8).strip()
        if not text:
            continue
        try:
            record = json.loads(text.decode("utf-8"))
        except (ValueError, RecursionError) as error:
            ours = records or text.startswith(_SIGNATURE) or _SIGNATURE.startswith(text)
            if not ours:
                raise _not_a_journal(path, number, text) from None
            if offset >= last_text and _is_cut_short(line):
                return Contents(records, start, f"line {number}, {_excerpt(text)}")
            raise damaged(path, number, _explain(error)) from None
        if records:
            _check_order(record, len(records), path, number)
        else:
            _check_header(record, path, number, text)
        records.append((number, record))
    return Contents(records, len(data) if records else 0)


def damaged(path: Path, line: int, reason: str) -> JournalError:
    return JournalError(
        f"{path} is damaged at line {line}: {reason.rstrip('.')}. Mend that line or restore a "
        "copy; the file has not been changed."
    )


def _is_cut_short(line: bytes) -> bool:
    """Tell an unfinished write from a whole record with a typo, which must not be dropped."""
    text = line.strip()
    if b"\x00" in text:  # After a power cut, blocks that were never written read as zeros.
        return True
    # A stray quote upsets what counts as a string, but then the line ending shows it is whole.
    readings = [_STRING.sub(b"", text)] + ([text] if line.endswith((b"\n", b"\r")) else [])
    return not any(r.endswith(b"}") and r.count(b"{") == r.count(b"}") for r in readings)


def _check_header(record: Any, path: Path, line: int, text: bytes) -> None:
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise _not_a_journal(path, line, text)
    version = record.get("version")
    if type(version) is not int or version < 1:
        raise damaged(path, line, f"the format version is {version!r}")
    if version > VERSION:
        raise JournalError(
            f"{path} has journal format version {version}, newer than the version {VERSION} that "
            "this release reads. Upgrade tsrsr to open it."
        )


def _check_order(record: Any, index: int, path: Path, line: int) -> None:
    if not isinstance(record, dict) or "seq" not in record:
        raise damaged(path, line, 'it is not a record with a "seq" number')
    if record["seq"] != index:
        raise damaged(
            path,
            line,
            f'its "seq" is {record["seq"]!r} where {index} is due, so a line is missing, doubled '
            "or out of order",
        )


def _not_a_journal(path: Path, line: int, text: bytes) -> JournalError:
    return JournalError(
        f"{path} is not a tsrsr journal, or its header is damaged: line {line} is "
        f"{_excerpt(text)}. Give the path of a journal or of a new file."
    )


def _explain(error: Exception) -> str:
    if isinstance(error, UnicodeDecodeError):
        return f"byte {error.start + 1} is not UTF-8 (save the file as UTF-8)"
    if isinstance(error, json.JSONDecodeError):
        return f"it is not valid JSON ({error.msg}, column {error.colno})"
    return f"it is not valid JSON ({error})"


def _excerpt(text: bytes, length: int = 200) -> str:
    return repr(text[:length].decode("utf-8", "replace")) + ("…" if len(text) > length else "")
