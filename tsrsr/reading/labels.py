"""Matches pandas objects by their labels, or refuses where positions could be meant too."""

from typing import Any

import numpy as np

from tsrsr.support.arrays import Array


def labels_of(given: Any) -> Any:
    """The index of a Series or a DataFrame, and otherwise None."""
    return given.index if hasattr(given, "iloc") else None


def row_order(name: str, labels: Any, other: str, wanted: Any) -> Array | slice:
    """The rows of the argument ``name`` in the order of the equally long ``other``."""
    if labels is None or wanted is None or labels.equals(wanted):
        return slice(None)
    same = labels.is_unique and wanted.is_unique and labels.isin(wanted).all()
    # 0, 1, 2 … is what pandas gives data without labels, and also what a whole table has.
    is_default = any(index.tolist() == list(range(len(index))) for index in (labels, wanted))
    if same and not is_default:
        return np.asarray(labels.get_indexer(wanted))
    if is_default and not same:
        return slice(None)
    raise ValueError(
        f"{name} has the index {_start(labels)} and {other} has {_start(wanted)}, so it is unclear "
        f"which rows belong together. To match by index, pass {name}.loc[{other}.index]; to match "
        f"by position, pass {name}.to_numpy()."
    )


def column_order(name: str, labels: list[str] | None, earlier: list[str] | None) -> Array | slice:
    """The columns in the order in which they were first told."""
    if not labels or not earlier or len(labels) != len(earlier):
        return slice(None)
    if set(labels) == set(earlier):
        return np.array([labels.index(label) for label in earlier])
    if any(label in earlier and label != old for label, old in zip(labels, earlier, strict=True)):
        raise ValueError(
            f"{name} has the columns {labels}, where earlier results had {earlier}. Use the same "
            f"names, or pass {name}.to_numpy() to match by position."
        )
    return slice(None)


def _start(labels: Any) -> str:
    return f"[{', '.join(map(repr, labels[:5].tolist()))}{', …' * (len(labels) > 5)}]"
