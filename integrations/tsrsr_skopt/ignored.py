"""skopt's arguments that have no meaning under TS-RSR, and the warning about them."""

import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from sklearn.base import RegressorMixin
from skopt.learning import ExtraTreesRegressor, GradientBoostingQuantileRegressor
from skopt.utils import cook_estimator

from tsrsr.support.warn import warn
from tsrsr_skopt.surrogate import Surrogate

_RULE = "the TS-RSR rule chooses the points, and has no settings"
_SEARCH = "TS-RSR uses its own candidate search"
# name: (skopt's default, what is used instead)
_ARGUMENTS: dict[str, tuple[Any, str]] = {
    "base_estimator": ("gp", "TS-RSR uses its own Gaussian process"),
    "acq_func": ("gp_hedge", _RULE),
    "xi": (0.01, _RULE),
    "kappa": (1.96, _RULE),
    "eta": (1.0, _RULE),
    "n_min_samples": (1000, _RULE),
    "n_thompson": (10, _RULE),
    "acq_optimizer": ("auto", _SEARCH),
    "n_points": (10000, _SEARCH),
    "n_restarts_optimizer": (5, _SEARCH),
    "n_jobs": (1, "TS-RSR chooses its points in one process"),
    "strategy": ("cl_min", "TS-RSR spreads a batch by its variance, with no made-up values"),
    "avoid_duplicates": (True, "TS-RSR repeats a point only when a discrete space has run out"),
    "fit_params": (None, "skopt never uses them either; pass them to fit(X, y, **fit_params)"),
    "iid": ("deprecated", "every fold has the same weight"),
}
_KEYS = {
    "acq_func_kwargs": ("xi", "kappa", "eta", "n_min_samples", "n_thompson"),
    "acq_optimizer_kwargs": ("n_points", "n_restarts_optimizer", "n_jobs"),
}


class IgnoredArgumentWarning(UserWarning):
    """An argument of skopt's was set that TS-RSR has no use for."""


def warn_ignored(arguments: Mapping[str, Any], already_named: set[str]) -> None:
    """Issue one warning for the arguments that are away from their defaults and not yet named."""
    settings: dict[str, list[str]] = {}
    for name, value, instead in _away_from_defaults(arguments):
        if name in already_named:
            continue
        if name == "base_estimator" and (_is_gp(value) or is_random_search(value)):
            continue
        if name == "acq_func" and "ps" in value:
            continue  # It says that times are told, and TS-RSR weighs them.
        already_named.add(name)
        settings.setdefault(instead, []).append(f"{name}={_shown(value)}")
    if settings:
        message = " ".join(f"Ignoring {', '.join(s)}: {why}." for why, s in settings.items())
        warn(message, IgnoredArgumentWarning)


def warn_overridden(arguments: Mapping[str, Any]) -> None:
    """Warn where one argument takes the place of another that was also set."""
    if arguments["n_random_starts"] is not None and arguments["n_initial_points"] != 10:
        warn_unused("n_initial_points", arguments["n_initial_points"], "n_random_starts is set")
    on_the_space = getattr(arguments["dimensions"], "constraint", None)
    if on_the_space is not None and arguments["space_constraint"] not in (None, on_the_space):
        warn_unused("the space's constraint", on_the_space, "space_constraint takes its place")


def warn_unused(name: str, value: Any, why: str) -> None:
    warn(f"Ignoring {name}={_shown(value)}: {why}.", IgnoredArgumentWarning)


def _away_from_defaults(arguments: Mapping[str, Any]) -> Iterator[tuple[str, Any, str]]:
    """Each name and value, also within the dicts of options, and why it has no effect."""
    given = list(arguments.items())
    for group, keys in _KEYS.items():
        for key, value in (arguments.get(group) or {}).items():
            if key in keys:
                given.append((key, value))
            else:
                yield f"{group}[{key!r}]", value, "skopt has no such option"
    for name, (default, instead) in _ARGUMENTS.items():
        for value in (value for key, value in given if key == name):
            if value is not None and value != default:
                yield name, value, instead


def _shown(value: Any) -> str:
    return textwrap.shorten(repr(value), 200, placeholder=" ...")


def _is_named(estimator: Any, name: str) -> bool:
    return isinstance(estimator, str) and estimator.lower() == name


def _is_gp(estimator: Any) -> bool:
    # CheckpointSaver.load() hands the last model back as base_estimator.
    return _is_named(estimator, "gp") or isinstance(estimator, Surrogate)


def is_random_search(estimator: Any) -> bool:
    """Whether ``base_estimator`` asks for no model at all."""
    return estimator is None or _is_named(estimator, "dummy")


def estimator_to_validate(
    estimator: Any, dimensions: list[Any], draw_seed: Callable[[], int]
) -> Any:
    """Return what skopt's constructor should be given for ``base_estimator``.

    On current scikit-learn it rejects its own boosted trees and its random search. Extra trees
    stand in for them: they pass the same checks and leave the space the same. From scikit-learn
    1.10 it also fails to build its GP from a name, so names are built here, with the same draw.
    """
    if _is_named(estimator, "gbrt") or _is_named(estimator, "dummy"):
        estimator = "ET"
    elif isinstance(estimator, Surrogate):
        estimator = "GP"
    if isinstance(estimator, str):
        return cook_estimator(estimator, space=dimensions, random_state=draw_seed())
    if estimator is None or isinstance(estimator, GradientBoostingQuantileRegressor):
        return ExtraTreesRegressor()
    if not isinstance(estimator, RegressorMixin) and not hasattr(estimator, "get_params"):
        raise ValueError(f"base_estimator={estimator!r} has to be a regressor; leave it out.")
    return estimator
