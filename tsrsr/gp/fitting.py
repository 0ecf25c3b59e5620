"""When to fit, and which form of model the evidence favours."""

from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from tsrsr.gp.correlations import CORRELATIONS
from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.likelihood import Likelihood
from tsrsr.gp.priors import starting_values
from tsrsr.gp.strays import has_surprise, reviewed
from tsrsr.gp.subsets import representatives
from tsrsr.gp.verdicts import verdict_on

_Option = TypeVar("_Option")

_BASIC = ("lengthscale", "variance", "noise")
# Terms that the evidence can add or drop, by their hyperparameters.
_QUADRATIC = ("bowl_variance", "curvature_variance")
_SHEAR = ("shear",)
_ADDITIVE = ("additive_variance", "additive_lengthscale")


@dataclass(frozen=True)
class Fit:
    """Hyperparameters, and how many observations there were when they were last revised."""

    hyperparameters: Hyperparameters
    fitted_at: int
    selected_at: int
    suspects: list[int] = field(default_factory=list)  # rows that are taken for strays
    reviewed_at: int = 0


def robust_fit(data: Data, previous: Fit | None) -> Fit:
    """A fit that strays don't mislead, as they are looked for first."""
    start = previous or fit(data, None)
    strays, form = [row for row in start.suspects if row < len(data.y)], start.hyperparameters
    earlier = verdict_on(data, form, strays).misleading
    due_at = data.config.refit_growth * start.fitted_at
    is_due = previous is None or len(data.y) - len(earlier) >= due_at
    if data.config.robust and (is_due or has_surprise(data, form, strays, start.reviewed_at)):
        strays, form = reviewed(data, form, strays)
    left_out = verdict_on(data, form, strays).misleading
    if left_out or not strays:
        start = replace(start, hyperparameters=form)
    misled = [row for row in left_out if row < start.selected_at and row not in earlier]
    if misled or not set(strays).issuperset(start.suspects):
        start = replace(start, fitted_at=0, selected_at=0)  # The form is in doubt too.
    return replace(fit(data.without(left_out), start), suspects=strays, reviewed_at=len(data.y))


def fit(data: Data, previous: Fit | None) -> Fit:
    """Bring a fit up to date. A pure function, which does nothing unless the data has grown."""
    n, config = len(data.y), data.config
    if previous is not None and previous.fitted_at <= n < config.refit_growth * previous.fitted_at:
        return previous
    current = _fresh(data, _BASIC) if previous is None else previous.hyperparameters
    if not data.settings.learn:
        pinned = {"lengthscale": np.log(data.lengthscale).tolist()}
        return Fit(replace(current, values=current.values | pinned), n, n)
    limit = min(max(n // 3, 4 * len(data.lengthscale), config.few_rows), config.most_fit_rows)
    data = data.subset(representatives(data, current.lengthscale, limit))
    if previous and previous.selected_at <= n < config.reselect_growth * previous.selected_at:
        refitted = Likelihood(data, current).optimise(config.refit_steps)[1]
        return Fit(refitted, n, previous.selected_at)
    return Fit(_select(data, current, is_fresh=previous is None), n, n)


def _fresh(data: Data, names: tuple[str, ...], softness: float | None = None) -> Hyperparameters:
    settings = data.settings
    is_free = (
        settings.kernel is None and settings.lengthscale is None and settings.signal_std is None
    )
    if is_free and data.categories.any() and data.config.main_effects:
        names += ("effect_variance",)
    return Hyperparameters(settings.kernel or "matern52", softness, starting_values(names, data))


class _Contest:
    """Fits the forms that enter, and keeps the most probable one."""

    def __init__(self, data: Data, holder: Hyperparameters):
        self._data, self._cost, self.best = data, np.inf, holder
        self.enter(holder)

    def enter(self, form: Hyperparameters) -> None:
        config = self._data.config
        added = sum(names[0] in form.values for names in (_QUADRATIC, _SHEAR, _ADDITIVE))
        handicap = config.handicap * (added + (form.kernel == "rbf"))
        likelihood = Likelihood(self._data, form)
        cost, fitted = likelihood.optimise(config.selection_steps, to_beat=self._cost - handicap)
        if cost + handicap < self._cost:
            self._cost, self.best = cost + handicap, fitted


def _select(data: Data, current: Hyperparameters, *, is_fresh: bool) -> Hyperparameters:
    """Try changing one thing at a time, and keep each change that raises the evidence."""
    settings, config, contest = data.settings, data.config, _Contest(data, current)
    if settings.warp and settings.mean is None and settings.signal_std is None:
        for softness in _neighbours(config.softnesses, current.softness):
            contest.enter(replace(contest.best, softness=softness))
    if not is_fresh:  # A warm start can stay in a poor optimum for good.
        contest.enter(_fresh(data, _BASIC, contest.best.softness))
    if settings.kernel is None and settings.signal_std is None:
        for names in _optional_terms(data):
            contest.enter(_toggled(data, contest.best, names))
        for kernel in _neighbours(tuple(CORRELATIONS), contest.best.kernel):
            contest.enter(replace(contest.best, kernel=kernel))
    return contest.best


def _optional_terms(data: Data) -> list[tuple[str, ...]]:
    config = data.config
    if data.settings.lengthscale is not None or len(data.y) < config.terms_from:
        return []
    most_features = {
        _QUADRATIC: config.quadratic_features,
        _SHEAR: config.shear_features,
        _ADDITIVE: config.additive_features,
    }
    return [names for names, most in most_features.items() if 1 < len(data.groups) <= most]


def _toggled(data: Data, form: Hyperparameters, names: tuple[str, ...]) -> Hyperparameters:
    if names[0] in form.values:
        return replace(form, values={k: v for k, v in form.values.items() if k not in names})
    if names == _QUADRATIC:  # A warp would hide a quadratic.
        return _fresh(data, _BASIC + names)
    return replace(form, values=form.values | starting_values(names, data))


def _neighbours(options: tuple[_Option, ...], current: _Option) -> list[_Option]:
    at = options.index(current)
    return [option for i, option in enumerate(options) if abs(i - at) == 1]
