"""What a notebook shows of a run: its best results, and its progress. It needs no extra."""

from html import escape
from typing import Any

import numpy as np

from tsrsr.campaign import View
from tsrsr.history.observations import Observation
from tsrsr.history.summary import value_names
from tsrsr.support.arrays import Array

_ROWS, _PARAMETERS, _CHARACTERS = 5, 12, 40  # the most that the table shows
_WIDTH, _HEIGHT, _MARGIN = 360, 90, 70  # of the picture's plot, and of the labels beside it


def summary_html(view: View, title: str, message: str = "") -> str:
    history = view.history
    parts = [f"<p><b>{_text(title)}</b>: {_text(view.describe())}</p>"]
    parts += [f"<p>{_text(message)}</p>"] if message else []
    eligible = np.flatnonzero(history.eligible)
    if len(eligible):
        merits = history.merits[eligible]
        order = eligible[np.argsort(-merits[:, 0], kind="stable")]
        rows = (order if len(view.signs) == 1 else history.front)[:_ROWS]
        parts.append(_table(view, rows))
        for j, name in enumerate(value_names(len(view.signs))):
            leads = eligible[merits[:, j] > _best_before(merits[:, j])]
            values = history.results.y[leads, j] * view.signs[j]
            parts.append(_progress(name, leads + 1, values, len(history.told)))
    # The classes keep Jupyter from reading a pair of dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _best_before(merits: Array) -> Array:
    return np.append(-np.inf, np.maximum.accumulate(merits)[:-1])


def _text(value: Any) -> str:
    return escape(f"{value:.4g}" if isinstance(value, float) else str(value))


def _cell(value: Any, tag: str = "td") -> str:
    if not isinstance(value, float) and len(str(value)) > _CHARACTERS:
        value = str(value)[: _CHARACTERS - 1] + "…"
    return f"<{tag}>{_text(value)}</{tag}>"


def _table(view: View, rows: Array) -> str:
    names = view.space.names
    more = ["…"] * (len(names) > _PARAMETERS)

    def line(row: int, result: Observation) -> str:
        x = result.x if isinstance(result.x, dict) else dict(zip(names, result.x, strict=True))
        settings = [x.get(name, "") for name in names[:_PARAMETERS]]
        return "".join(map(_cell, [row, *np.ravel(result.y).tolist(), *settings, *more]))

    titles = ["row", *value_names(len(view.signs)), *names[:_PARAMETERS], *more]
    head = "".join(_cell(title, "th") for title in titles)
    body = "".join(f"<tr>{each}</tr>" for each in map(line, rows, view.observations(rows)))
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _progress(name: str, counts: Array, values: Array, total: int) -> str:
    """A staircase of the best value so far, which was reached after these counts of results."""
    low, high = float(values.min()), float(values.max())
    xs = _MARGIN + _WIDTH * (counts - 1) / max(total - 1, 1)
    drops = (high / 2 - values / 2) / (high / 2 - low / 2 or 1)  # Halves can't overflow.
    ys = 10 + _HEIGHT * drops
    steps = "".join(f"H{x:.1f}V{y:.1f}" for x, y in zip(xs, ys, strict=True))
    right, caption = _MARGIN + _WIDTH, f"the best {name} so far, over {total} evaluations"
    labels = [(_MARGIN - 6, 14, _text(high)), (right, _HEIGHT + 30, caption)]
    labels += [(_MARGIN - 6, _HEIGHT + 14, _text(low))] * (low < high)
    return (
        f'<svg role="img" aria-label="{caption}" width="{right + 4}" height="{_HEIGHT + 36}" '
        'font-size="12" fill="currentColor" text-anchor="end">'
        f'<path d="M{xs[0]:.1f} {ys[0]:.1f}{steps}H{right}" fill="none" stroke="#2a7ab0" '
        'stroke-width="2"/>'
        + "".join(f'<text x="{x}" y="{y}">{label}</text>' for x, y, label in labels)
        + "</svg>"
    )
