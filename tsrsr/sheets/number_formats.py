"""What a workbook's number format does to a value."""

import re

# Quoted or escaped text, "_x" for a space as wide as x, "*x" for a fill, and [Red] or the like.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


def is_percentage(code: str) -> bool:
    return "%" in code and "%" in _signs(code)


def is_date(code: str) -> bool:
    return bool(re.search("[dmyhs]", _signs(code), re.I))


def hides_digits(code: str, value: float) -> bool:
    signs = _signs(code)
    if not re.search("[0#?]", signs) or re.search("[eE][+-]|/", signs):
        return False
    decimals = len(re.findall("[0#?]", signs.partition(".")[2])) + 2 * ("%" in signs)
    return abs(round(value, decimals) - value) > 1e-12 * abs(value)


def _signs(code: str) -> str:
    """Those for positive numbers."""
    return _LITERALS.sub("", code).partition(";")[0].replace("General", "")
