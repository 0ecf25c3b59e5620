"""One evaluation, wherever it runs. Sent by value: see `shipping`."""

from __future__ import annotations

import math
import numbers
import os
import pickle
import time
import traceback
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from typing import Any

from tsrsr.support.checks import as_number, is_missing

Objective = Callable[[Any], Any]
StoppingRule = Callable[[list[int], list[float]], bool]


def evaluate(func: Objective, point: Any, rule: StoppingRule | None, home: int) -> dict[str, Any]:
    """Return fields of an `Outcome`. ``home`` is the id of the process that runs `minimize`.

    Without a rule, which is how several objectives come, a generator runs to its end.
    """
    curve: list[float] = []
    start = time.perf_counter()
    try:
        value = func(point)
        if isinstance(value, Generator):
            with closing(value):
                fields = _follow(value, rule, curve) if rule else {"value": _last(value)}
        else:
            fields = {"value": plain(value)}
        return fields | {"seconds": time.perf_counter() - start}
    except Exception as error:
        sendable = error if os.getpid() == home else _sendable(error)
        if curve:
            return {"error": sendable, "traceback": traceback.format_exc(), "curve": curve}
        if sendable is error:
            raise
        raise sendable from error


def plain(value: Any) -> Any:
    """With tensors as floats. One that tracks gradients holds its graph, and may not pickle."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, numbers.Number | str) or is_missing(value) or hasattr(value, "iloc"):
        return value
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    if isinstance(value, list | tuple) or len(getattr(value, "shape", ())):
        return [plain(item) for item in value]
    number = as_number(value)
    return value if number is None else number


def longer_than(n_steps: float, steps: list[int], values: list[float]) -> bool:
    """A stopping rule, once `n_steps` is bound."""
    return len(steps) > n_steps


def _follow(
    run: Generator[Any, Any, Any], rule: StoppingRule, curve: list[float]
) -> dict[str, Any]:
    steps: list[int] = []
    latest = None
    while True:
        try:
            latest = plain(next(run))
        except StopIteration as end:
            return {"value": latest if end.value is None else plain(end.value), "curve": curve}
        steps.append(len(steps) + 1)
        curve.append(_value_at(steps[-1], latest))
        if rule(steps, curve):
            return {"stopped": True, "curve": curve}


def _value_at(step: int, yielded: Any) -> float:
    value = yielded.get("y", yielded) if isinstance(yielded, dict) else yielded
    if isinstance(value, list | tuple) and len(value) == 1:
        (value,) = value
    number = math.nan if is_missing(value) else as_number(value)
    if number is None:
        raise TypeError(
            f"func yielded {yielded!r} at step {step}. Yield a number, or a dict with one as 'y'."
        )
    return number


def _last(run: Generator[Any, Any, Any]) -> Any:
    if getattr(run, "__name__", None) == "<genexpr>":
        values = plain(list(run))
        # `return (f(x) for f in objectives)` is a sequence of objectives, not of steps.
        return values if all(as_number(value) is not None for value in values) else values[-1]
    latest = None
    while True:
        try:
            latest = plain(next(run))
        except StopIteration as end:
            return latest if end.value is None else plain(end.value)


def _sendable(error: Exception) -> Exception:
    import cloudpickle

    try:
        pickle.loads(cloudpickle.dumps(error))
    except Exception:
        # Typically a class with its own __init__. Sent as it is, its message would be lost.
        return RuntimeError(traceback.format_exception_only(error)[0].strip())
    return error
