"""The findings as one HTML page. It is built as a tree, so that text can't become markup."""

import base64
import io
import warnings
from importlib.resources import files
from xml.etree.ElementTree import Element, SubElement, tostring

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from tsrsr.cli.findings import Findings, Picture, Section
from tsrsr.plots.insight import MOST_BARS
from tsrsr.sheets.spelling import printable

_MOST_ROWS = 200
_LONGEST_WORD = 14  # that a table keeps on one line
_INCHES_A_LETTER = 0.06  # that a slanted label adds to a picture
_MOST_SHAPES = 500  # More dots than this are drawn as pixels, which keeps the page small.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = {
    "svg.fonttype": "none",  # The browser has fonts for every script.
    "svg.hashsalt": "tsrsr",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": "small",
}


def as_html(findings: Findings) -> str:
    page = Element("html", lang="en")
    head = SubElement(page, "head")
    SubElement(head, "meta", charset="utf-8")
    SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    SubElement(head, "meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY})
    _add(head, "title", f"{findings.study.title}: tsrsr report")
    _add(head, "style", files("tsrsr.cli").joinpath("page.css").read_text(encoding="utf-8"))
    body = SubElement(page, "body")
    top = SubElement(body, "header")
    _add(top, "h1", findings.study.title)
    _add(top, "p", " ".join(findings.summary()))
    if findings.study.reading:
        _add(top, "small", " ".join(findings.study.reading))
    main = SubElement(body, "main")
    main.extend([_section(section) for section in findings.sections()])
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"


def _add(parent: Element, tag: str, text: str, attributes: dict[str, str] | None = None) -> None:
    SubElement(parent, tag, attributes or {}).text = printable(text)


def _section(section: Section) -> Element:
    columns = len(section.table[0]) if section.table else 0
    kinds = {
        "warning": section.is_warning or section.is_urgent,
        "wide": section.is_urgent or len(section.pictures) > 1 or columns > 5,
    }
    element = Element("section", {"class": " ".join(kind for kind in kinds if kinds[kind])})
    _add(element, "h2", section.title)
    for sentence in filter(None, [*section.sentences, section.caption]):
        _add(element, "p", sentence)
    if section.pictures:
        size = "small" if section.pictures[0].small else "large"
        gallery = SubElement(element, "div", {"class": f"pictures {size}"})
        for picture in section.pictures:
            SubElement(gallery, "img", src=_image(picture), alt=printable(picture.description))
    if section.table:
        holder = element
        if any(picture.bars for picture in section.pictures):
            _add(holder := SubElement(element, "details"), "summary", "As a table")
        table = SubElement(SubElement(holder, "div", {"class": "table"}), "table")
        for number, cells in enumerate(section.table[: _MOST_ROWS + 1]):
            row = SubElement(table, "tr")
            for cell in cells:
                is_long = max(map(len, cell.split()), default=0) > _LONGEST_WORD
                _add(row, "td" if number else "th", cell, {"class": "long"} if is_long else {})
        if more := len(section.table[_MOST_ROWS + 1 :]):
            _add(holder, "p", f"And {more} more.")
    element.tail = "\n"
    return element


def _image(picture: Picture) -> str:
    size = (3.4, 2.7) if picture.small else (5.2, 3.5)
    if picture.bars:
        size = (5.2, 0.9 + 0.36 * min(picture.bars, MOST_BARS))
    buffer = io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=size, layout="constrained")
        picture.draw(ax=(ax := figure.subplots()))
        slanted = [len(each.get_text()) for each in ax.get_xticklabels() if each.get_rotation()]
        figure.set_figheight(size[1] + _INCHES_A_LETTER * max(slanted, default=0))
        for shapes in ax.collections:
            if max(len(shapes.get_paths()), np.shape(shapes.get_offsets())[0]) > _MOST_SHAPES:
                shapes.set_rasterized(True)
        figure.savefig(buffer, format="svg", dpi=160, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
