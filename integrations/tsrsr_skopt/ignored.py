"""skopt's arguments that have no meaning under TS-RSR, and the warning about them."""

from collections.abc import Callable, Mapping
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
    "strategy": ("cl_min", "TS-RSR spreads a batch by its variance, with no made-up values"),
    "avoid_duplicates": (True, "TS-RSR repeats a point only when a discrete space has run out"),
}


class IgnoredArgumentWarning(UserWarning):
    """An argument of skopt's was set that TS-RSR has no use for."""


def warn_ignored(arguments: Mapping[str, Any], already_named: set[str]) -> None:
    """Issue one warning for the arguments that are away from their defaults and not yet named."""
    settings: dict[str, list[str]] = {}
    for name, (default, instead) in _ARGUMENTS.items():
        value = arguments.get(name, default)
        if name in already_named or value == default:
            continue
        if name == "base_estimator" and (_is_gp(value) or is_random_search(value)):
            continue
        if name == "acq_func" and "ps" in value:
            instead += "; the times are kept in log_time and steer nothing"
        already_named.add(name)
        settings.setdefault(instead, []).append(f"{name}={value!r}")
    if settings:
        message = " ".join(f"Ignoring {', '.join(s)}: {why}." for why, s in settings.items())
        warn(message, IgnoredArgumentWarning)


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
