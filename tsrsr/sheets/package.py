"""An .xlsx file as what it is: a zip archive of XML parts."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from tsrsr.sheets import limits

Parts = dict[str, bytes]


def unpack(name: str, data: bytes) -> Parts:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        limits.check(name, len(members), limits.MAX_PARTS, "parts")
        size = sum(member.file_size for member in members)
        limits.check(name, size, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        parts = {}
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile("it is packed in a way that no spreadsheet uses")
            with archive.open(member) as file:
                # With no size, zipfile inflates all there is before it believes the stated one.
                parts[member.filename] = content = file.read(member.file_size)
            is_xml = member.filename.endswith((".xml", ".rels"))
            if is_xml and b"<!ENTITY" in content.replace(b"\0", b""):
                raise zipfile.BadZipFile("it defines XML entities, which no spreadsheet does")
    return parts


def pack(parts: Parts, compression: int = zipfile.ZIP_DEFLATED) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for path, content in parts.items():
            archive.writestr(path, content)
    return buffer.getvalue()


def related(parts: Parts, source: str, kind: str) -> dict[str, str]:
    """The paths of the parts of one kind that ``source`` refers to, by their ids."""
    folder, file = posixpath.split(source)
    listing = parts.get(posixpath.join(folder, "_rels", f"{file}.rels"), b"<none/>")
    return {
        each.attrib["Id"]: posixpath.normpath(
            posixpath.join("/", folder, each.attrib["Target"])
        ).lstrip("/")
        for each in ElementTree.fromstring(listing)
        if each.attrib["Type"].endswith(f"/{kind}")
    }


def workbook_path(parts: Parts) -> str:
    return next(iter(related(parts, "", "officeDocument").values()), "xl/workbook.xml")


def worksheet_paths(parts: Parts) -> dict[str, str]:
    """By title."""
    workbook = workbook_path(parts)
    paths = related(parts, workbook, "worksheet")
    return {
        sheet.attrib["name"]: paths[value]
        for sheet in ElementTree.fromstring(parts[workbook]).iterfind(".//{*}sheet")
        for key, value in sheet.attrib.items()
        if key.endswith("}id") and value in paths
    }


def count(xml: bytes, tag: str) -> int:
    """The number of these elements that have content, found without parsing."""
    prefix = re.search(rb"<(\w+:)?sheetData", xml)
    return xml.count(b"</%s%s>" % ((prefix and prefix[1]) or b"", tag.encode()))
