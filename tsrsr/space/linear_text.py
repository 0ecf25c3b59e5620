"""Reads linear restrictions such as ``"a + 2 * `b (%)` <= 1"``. Nothing is ever evaluated."""

import math
import re
from collections.abc import Collection
from difflib import get_close_matches
from itertools import pairwise
from typing import NamedTuple

MAX_LENGTH = 100_000  # characters
_MAX_DEPTH = 50
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | `(?P<quoted>[^`]*)`
      | (?P<name>[^\W\d][\w.]*)
      | (?P<sign>[<>=!]=|\*\*|\S)
    )""",
    re.VERBOSE,
)
_SPELLINGS = {"≤": "<=", "≥": ">=", "−": "-", "×": "*"}
_COMPARISONS = ("==", "<=", ">=")
_NOT_LINEAR = "which is not linear. Only a Python function can say that"
_HINTS = {
    "=": "Write == for an equality",
    "<": "Write <=, since bounds are included",
    ">": "Write >=, since bounds are included",
    **dict.fromkeys(
        ("**", "^", "(", "!="), "That is not linear. Only a Python function can say it"
    ),
}

_Sum = dict[str | None, float]  # each name's coefficient, and the constant under None


class Comparison(NamedTuple):
    """Σ coefficient · parameter is equal to, or else at most, the bound."""

    coefficients: dict[str, float]
    bound: float
    is_equality: bool


def parse(text: str, names: Collection[str]) -> list[Comparison]:
    """One comparison for each link of a chain. A ``ValueError`` says what is wrong."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it is longer than the limit of {MAX_LENGTH} characters")
    reader = _Reader(text, names)
    sides, signs = [reader.sum(0)], []
    while sign := reader.take(*_COMPARISONS):
        signs.append(sign)
        sides.append(reader.sum(0))
    reader.finish()
    if not signs:
        raise ValueError("it compares nothing. Use ==, <= or >=")
    comparisons = []
    for sign, (left, right) in zip(signs, pairwise(sides), strict=True):
        difference = _scaled(_added(left, right, -1), -1 if sign == ">=" else 1)
        if not all(map(math.isfinite, difference.values())):
            raise ValueError("it holds a number that is too large. Rescale it")
        coefficients = {name: c for name, c in difference.items() if name is not None and c}
        if not coefficients:
            raise ValueError("it compares no parameter. Name one on either side")
        comparisons.append(Comparison(coefficients, -difference.get(None, 0.0), sign == "=="))
    return comparisons


def _scaled(terms: _Sum, factor: float) -> _Sum:
    return {name: factor * coefficient for name, coefficient in terms.items()}


def _added(terms: _Sum, more: _Sum, factor: float) -> _Sum:
    return terms | {name: terms.get(name, 0.0) + factor * c for name, c in more.items()}


class _Reader:
    def __init__(self, text: str, names: Collection[str]):
        tokens = [(str(m.lastgroup), m[str(m.lastgroup)]) for m in _TOKEN.finditer(text.rstrip())]
        self._tokens = [("end", ""), *reversed(tokens)]
        self._names = names

    def take(self, *signs: str) -> str | None:
        kind, text = self._tokens[-1]
        sign = _SPELLINGS.get(text, text)
        if kind != "sign" or sign not in signs:
            return None
        self._tokens.pop()
        return sign

    def finish(self) -> None:
        if len(self._tokens) > 1:
            raise self._unexpected()

    def sum(self, depth: int) -> _Sum:
        terms = self._product(depth)
        while sign := self.take("+", "-"):
            terms = _added(terms, self._product(depth), 1 if sign == "+" else -1)
        return terms

    def _product(self, depth: int) -> _Sum:
        terms = self._factor(depth)
        while sign := self.take("*", "/"):
            factor = self._factor(depth)
            if sign == "*" and terms.keys() == {None}:
                terms, factor = factor, terms
            if factor.keys() != {None}:
                verb = "multiplies parameters" if sign == "*" else "divides by a parameter"
                raise ValueError(f"it {verb}, {_NOT_LINEAR}")
            if sign == "/" and not factor[None]:
                raise ValueError("it divides by 0")
            terms = _scaled(terms, factor[None] if sign == "*" else 1 / factor[None])
        return terms

    def _factor(self, depth: int) -> _Sum:
        if depth > _MAX_DEPTH:
            raise ValueError(f"it nests deeper than the limit of {_MAX_DEPTH}. Multiply it out")
        if sign := self.take("+", "-"):
            return _scaled(self._factor(depth + 1), 1 if sign == "+" else -1)
        if self.take("("):
            terms = self.sum(depth + 1)
            if not self.take(")"):
                raise self._unexpected()
            return terms
        if self._tokens[-1][0] in ("sign", "end"):
            raise self._unexpected()
        kind, text = self._tokens.pop()
        if kind == "number":
            return {None: float(text)}
        if text in self._names:
            return {text: 1.0}
        near = get_close_matches(text[:100], self._names) or list(self._names)
        if self.take("(") and not any(name.startswith(text) for name in near):
            raise ValueError(f"it calls {text!r}, {_NOT_LINEAR}")
        raise ValueError(
            f"{text!r} is an unknown parameter. Try {near}, in back-quotes if it has spaces"
        )

    def _unexpected(self) -> ValueError:
        kind, text = self._tokens[-1]
        if kind == "end":
            return ValueError("it ends too early. Complete it")
        hint = _HINTS.get(
            text, "Use numbers, parameters, + - * / and brackets, as in 2 * a + b <= 1"
        )
        return ValueError(f"{text!r} is unexpected. {hint}")
