"""Warnings that point at the user's own line."""

import inspect
import warnings

_LIBRARIES = ("tsrsr", "tsrsr_optuna", "tsrsr_skopt", "sklearn")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
