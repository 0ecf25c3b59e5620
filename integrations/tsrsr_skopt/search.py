"""skopt's ``BayesSearchCV``."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import skopt
from scipy.optimize import OptimizeResult
from scipy.stats import rankdata
from sklearn.utils import check_random_state
from skopt.callbacks import check_callback
from skopt.utils import dimensions_aslist, eval_callbacks, point_asdict

from tsrsr_skopt.categories import keep_intact
from tsrsr_skopt.defaults import with_own_settings
from tsrsr_skopt.failed_fits import Candidate, Results, TolerantEvaluator
from tsrsr_skopt.ignored import IgnoredArgumentWarning, warn_ignored, warn_unused
from tsrsr_skopt.optimizer import Optimizer

Subspace = dict[str, Any]


class BayesSearchCV(skopt.BayesSearchCV):
    """Cross-validated search over hyperparameters, with TS-RSR choosing the candidates.

    The arguments and fitted attributes are those of ``skopt.BayesSearchCV``. The first candidate
    has the estimator's own settings, where they lie in the space.

    Parameters
    ----------
    estimator : scikit-learn estimator
        What to tune.
    search_spaces : dict, list of dicts, or list of (dict, int)
        Parameter names and their dimensions. Categories may be tuples. The subspaces of a list
        are searched in turn, each for its own number of candidates or for ``n_iter``.
    optimizer_kwargs : dict, optional
        Arguments for `Optimizer`.
    n_iter : int, default 50
        How many candidates to try in each subspace.
    n_points : int, default 1
        How many candidates to choose at a time, for ``n_jobs`` to fit side by side.
    error_score : "raise" or float, default "raise"
        The score of a fit that fails. With NaN the search learns to avoid such candidates.
    random_state : int or numpy.random.RandomState, optional
        Makes the search repeatable.
    scoring, n_jobs, refit, cv, verbose, pre_dispatch, return_train_score
        As in ``GridSearchCV``. With several metrics, ``refit`` names the one to optimise.
    fit_params, iid
        Unused, as in skopt, with a warning. Give the estimator's fit parameters to `fit`.

    Attributes
    ----------
    cv_results_, best_estimator_, best_params_, best_score_, best_index_
        As in ``GridSearchCV``, as are ``scorer_``, ``n_splits_``, ``refit_time_`` and
        ``multimetric_``.
    optimizer_results_ : list of scipy.optimize.OptimizeResult
        One per subspace, with the parameters sorted by name and the scores negated.
    optimizers_ : list of Optimizer
    """

    _fits: Any

    def fit(
        self, X: Any, y: Any = None, *, groups: Any = None, callback: Any = None, **fit_params: Any
    ) -> "BayesSearchCV":
        """Run the search.

        Parameters
        ----------
        X, y, groups
            As in ``GridSearchCV.fit``.
        callback : callable or list of callables, optional
            Called with the optimiser's result after each batch. True ends the current subspace.
        **fit_params
            Passed to the estimator's ``fit``.

        Returns
        -------
        BayesSearchCV
            This search, fitted.
        """
        if callable(self.refit):
            raise ValueError(
                f"BayesSearchCV doesn't support a callable refit, got {self.refit!r}. "
                "Pass True, False or the name of the score to optimise."
            )
        if groups is not None:
            fit_params["groups"] = groups
        self._callbacks = check_callback(callback)
        try:
            # Past skopt's fit, whose ranking of the training scores breaks on NaN.
            super(skopt.BayesSearchCV, self).fit(X, y, **fit_params)
        finally:
            # Neither belongs in a pickle of the fitted search.
            self._callbacks, self._fits = [], None
        for name in _metrics(self.cv_results_, "train"):
            scores = self.cv_results_[f"mean_train_{name}"]
            losses = np.where(np.isnan(scores), np.inf, -scores)
            self.cv_results_[f"rank_train_{name}"] = rankdata(losses, method="min").astype(int)
        return self

    def _run_search(self, evaluate_candidates: Callable[[list[Candidate]], Results]) -> None:
        plan = self._plan()
        warn_ignored({"fit_params": self.fit_params or None, "iid": self.iid}, set())
        for key, instead in (("random_state", "random_state"), ("dimensions", "search_spaces")):
            if (value := (self.optimizer_kwargs or {}).get(key)) is not None:
                warn_unused(f"optimizer_kwargs[{key!r}]", value, f"the search's {instead} is used")
        self.optimizer_kwargs_ = {
            **(self.optimizer_kwargs or {}),
            "random_state": check_random_state(self.random_state),
        }
        self.optimizers_ = [self._make_optimizer(plan[0][0])]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", IgnoredArgumentWarning)  # once is enough
            self.optimizers_ += [self._make_optimizer(subspace) for subspace, _ in plan[1:]]

        evaluate = TolerantEvaluator(evaluate_candidates, self.error_score)
        self._optim_results = []
        for (subspace, n_iter), optimizer in zip(plan, self.optimizers_, strict=True):
            for done in range(0, n_iter, self.n_points):
                size = int(min(self.n_points, n_iter - done))
                result = self._try_batch(subspace, optimizer, size, evaluate)
                if eval_callbacks(self._callbacks, result):
                    break
            if n_iter > 0:
                self._optim_results.append(result)

        if evaluate.failed:
            results = evaluate.results()
            # In place: scikit-learn picks the best candidate from this very dict.
            results.update(super()._format_results(*evaluate.with_failures(*self._fits)))

    def _plan(self) -> list[tuple[Subspace, int]]:
        """Return each subspace with its number of candidates."""
        self._check_search_space(self.search_spaces)  # set_params may have replaced it
        spaces = (
            [self.search_spaces] if isinstance(self.search_spaces, dict) else self.search_spaces
        )
        plan = [space if isinstance(space, tuple) else (space, self.n_iter) for space in spaces]
        if self.n_points < 1:
            raise ValueError(f"n_points should be int > 0, got {self.n_points!r}.")
        if all(n_iter < 1 for _, n_iter in plan):
            raise ValueError(f"n_iter should be int > 0, got {plan[0][1]!r}.")
        return plan

    def _make_optimizer(self, params_space: Subspace) -> Optimizer:
        arguments = {**self.optimizer_kwargs_, "dimensions": dimensions_aslist(params_space)}
        optimizer = Optimizer(**arguments)
        if "ps" in optimizer.acq_func:
            raise ValueError(
                f"acq_func={optimizer.acq_func!r} needs (value, time) pairs, which a search does "
                "not give; remove it from optimizer_kwargs."
            )
        for name, dimension in zip(sorted(params_space), optimizer.space, strict=True):
            dimension.name = dimension.name or name
        return optimizer

    def _try_batch(
        self, subspace: Subspace, optimizer: Optimizer, size: int, evaluate: TolerantEvaluator
    ) -> OptimizeResult:
        asked = optimizer.ask(size)
        if not optimizer.Xi:
            own = with_own_settings(asked[0], self.estimator, sorted(subspace), optimizer.space)
            asked[0] = asked[0] if own in asked else own
        points = [
            [value.item() if isinstance(value, np.generic) else value for value in point]
            for point in asked
        ]
        results = evaluate([point_asdict(subspace, point) for point in points])
        if results is None:
            return optimizer.tell(points, [-self.error_score] * size)
        metrics = _metrics(results, "test")
        if len(metrics) != 1:
            self._check_refit_for_multimetric(metrics)
            metrics = [self.refit]
        return optimizer.tell(points, list(-results[f"mean_test_{metrics[0]}"][-size:]))

    def _format_results(
        self, candidate_params: Any, n_splits: int, out: Any, more_results: Any = None
    ) -> Results:
        # The only place where scikit-learn shows the single fits.
        self._fits = (candidate_params, n_splits, out)
        return super()._format_results(candidate_params, n_splits, out, more_results)

    def _check_search_space(self, search_space: Any) -> None:
        super()._check_search_space(_with_intact_categories(search_space))


def _metrics(results: Results, kind: str) -> list[str]:
    prefix = f"mean_{kind}_"
    return [key.removeprefix(prefix) for key in results if key.startswith(prefix)]


def _with_intact_categories(spaces: Any) -> Any:
    if isinstance(spaces, dict):
        return {name: keep_intact(dimension) for name, dimension in spaces.items()}
    if isinstance(spaces, list | tuple):
        return type(spaces)(map(_with_intact_categories, spaces))
    return spaces
