"""Units in headers and after numbers. They are compared, and never converted."""

import re
import unicodedata
from typing import Any, NamedTuple

from tsrsr.sheets.numerals import narrowed

_SYNONYMS = {
    word: group.split()[0]
    for group in (
        "h hr hrs hour hours",
        "min mins minute minutes",
        "s sec secs second seconds",
        "d day days",
        "°C c °c degc oc celsius",
        "°F degf fahrenheit",
        "equiv eq equivs equivalents",
        "% pct percent",
        *("mL ml", "L l", "rpm", "bar"),
    )
    for word in group.split()[1:] or [group]
}
_BASES = "g|L|l|m|M|s|mol|Pa|bar|V|A|W|J|Hz|N|Ω|S|Wh|Ah|eV|Da|cal|Torr|rad|P"
_OTHERS = "°[CF]?|K|Å|h|min|d|(?:wt|mol|vol|at)?%|rpm|ppm|ppb|equiv|psi|atm|sccm"
_ONE = rf"(?:[GMkcdmμnp]?(?:{_BASES})|{_OTHERS})(?:\^?-?[1-3])?"
_KNOWN = re.compile(rf"(?:1?/)?{_ONE}(?:[/·*]?{_ONE}){{0,3}}")
_LONGEST = 24  # characters of a unit

_BRACKETED = re.compile(r"(.*?)(?:\(([^()]*)\)|\[([^\[\]]*)\])\.?", re.S)
_AFTER_A_SIGN = re.compile(r"/|,|\sin\s")
_PERCENT = re.compile(r"(.*?)(?:%|[\s_](?:pct|percent))|(?:%|percent[\s_])(.*)", re.S | re.I)
_NUMBER_AND_UNIT = re.compile(r"([+\-−]?[\d.,' ]*\d(?:[eE][+-]?\d+)?)\s*([^\d\s.,].*)")
_PLAIN = re.compile(r"-?[0-9.,]+")
_PLUS_MINUS = re.compile(r"±|\+ ?/? ?[-−]")


def canonical(unit: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit)).replace("−", "-")
    text = re.sub(r"[\s.]", "", text)
    text = re.sub(r"\bu(?=[gLlmMs])", "μ", text)
    return re.sub(r"(?<=μ)l\b", "L", _SYNONYMS.get(text.lower(), text))


def is_known(unit: str) -> bool:
    return len(unit) <= _LONGEST and bool(_KNOWN.fullmatch(canonical(unit)))


def split_header(header: str) -> tuple[str, str | None]:
    """The name and the unit of ``Yield (%)``, ``T / °C``, ``mass in g`` or ``% yield``."""
    text = unicodedata.normalize("NFKC", header[:1000]).strip()
    if found := _BRACKETED.fullmatch(text):
        return found[1], found[2] or found[3]
    for sign in _AFTER_A_SIGN.finditer(text):
        if is_known(text[sign.end() :]):
            return text[: sign.start()], text[sign.end() :].strip()
    if found := _PERCENT.fullmatch(text):
        return found[1] or found[2] or "", "%"
    return text, None


def last_word(header: str) -> tuple[str, str | None]:
    """The same for ``time_min`` or ``hours``. It is a weaker sign: ``metal C`` has no unit."""
    *name, word = re.split(r"[\s_]", header[:1000].strip())
    return (" ".join(name), word) if is_known(word) else (header, None)


class Term(NamedTuple):
    numeral: Any
    unit: str | None


def terms(cell: Any) -> list[Term]:
    """A cell's value, and its error if it has one. A percent sign stays with its numeral."""
    if not isinstance(cell, str) or len(cell) > 200 or _PLAIN.fullmatch(cell):
        return [Term(cell, None)]
    parts = _PLUS_MINUS.split(text := narrowed(cell).strip())
    if len(parts) != 2:
        term = _term(text)
        return [term if term.unit else Term(cell, None)]
    if parts[0].startswith("("):  # as in (45 ± 2) mg
        parts = [parts[0][1:], parts[1].replace(")", "", 1)]
    return [_term(part.strip()) for part in parts]


def _term(text: str) -> Term:
    found = _NUMBER_AND_UNIT.fullmatch(text)
    if not found or re.fullmatch(r"%|[eE][+-]?\d+\s*%?", found[2]):
        return Term(text, None)
    return Term(found[1], found[2])
