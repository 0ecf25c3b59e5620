import pickle

import numpy as np
import pytest
import sklearn
from sklearn.base import BaseEstimator
from sklearn.datasets import load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from tsrsr_skopt import BayesSearchCV

X, Y = load_iris(return_X_y=True)


class Peak(BaseEstimator):
    """Scores best at a = 0.3, and cannot be fitted above its limit."""

    def __init__(self, a=0.0, limit=1.0):
        self.a = a
        self.limit = limit

    def fit(self, X, y, bonus=0.0):
        if self.a > self.limit:
            raise ArithmeticError("diverged")
        self.score_ = bonus + 1 - (self.a - 0.3) ** 2
        return self

    def score(self, X, y):
        return self.score_


def two_scores(estimator, X, y):
    return {"peak": estimator.score_, "a": estimator.a}


def search(estimator=None, **options):
    options = {"n_iter": 12, "cv": 2, "random_state": 0} | options
    return BayesSearchCV(estimator or Peak(), {"a": (0.0, 1.0)}, **options)


@pytest.mark.parametrize(
    ("options", "best"),
    [({}, 0.3), ({"scoring": two_scores, "refit": "a"}, 1.0), ({"n_points": 4, "n_jobs": 2}, 0.3)],
)
def test_the_chosen_score_is_maximised(options, best):
    fitted = search(n_iter=18, **options).fit(X, Y)
    assert len(fitted.cv_results_["params"]) == 18
    assert fitted.best_params_["a"] == pytest.approx(best, abs=0.02)


@pytest.mark.filterwarnings("ignore:One or more of the")
@pytest.mark.parametrize(
    "options",
    [
        {"error_score": np.nan},
        {"error_score": -1.0},
        {"error_score": np.nan, "scoring": two_scores, "refit": "peak"},
    ],
)
@pytest.mark.parametrize("n_points", [1, 2])
def test_failed_fits_are_reported_as_a_grid_search_reports_them(options, n_points):
    options = options | {"return_train_score": True, "cv": 2}
    with pytest.warns(FitFailedWarning, match="diverged"):
        fitted = search(Peak(limit=0.4), n_points=n_points, **options).fit(X, Y)
    tried = [a for (a,) in fitted.optimizer_results_[0].x_iters]
    with pytest.warns(FitFailedWarning):
        grid = GridSearchCV(Peak(limit=0.4), {"a": tried}, **options).fit(X, Y)
    assert len(tried) == 12
    for key, column in grid.cv_results_.items():
        if not key.endswith("_time"):
            np.testing.assert_array_equal(fitted.cv_results_[key], column, err_msg=key)
    assert fitted.best_params_ == grid.best_params_
    assert fitted.optimizer_results_[0].fun == -grid.best_score_
    metric = options.get("refit", "score")
    assert fitted.cv_results_[f"rank_train_{metric}"][grid.best_index_] == 1


@pytest.mark.filterwarnings("ignore:One or more of the", "ignore:Every fit failed")
def test_the_first_and_last_candidates_may_fail():
    spaces = [({"a": (2.0, 3.0)}, 2), ({"a": (0.0, 1.0)}, 1), ({"a": (2.0, 3.0)}, 1)]
    fitted = BayesSearchCV(Peak(), spaces, cv=2, error_score=np.nan, random_state=0).fit(X, Y)
    assert list(np.isnan(fitted.cv_results_["mean_test_score"])) == [True, True, False, True]
    assert fitted.best_index_ == 2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("layers", [[(3,), (3, 2)], [(2, 2), (3, 2), (4, 2)]])
def test_hidden_layer_sizes(layers):
    fitted = BayesSearchCV(
        MLPClassifier(max_iter=3, random_state=0),
        {"hidden_layer_sizes": layers, "alpha": (1e-4, 1.0, "log-uniform")},
        optimizer_kwargs={"n_initial_points": 3},
        n_iter=5,
        cv=2,
        random_state=0,
    ).fit(X, Y)
    assert set(fitted.cv_results_["param_hidden_layer_sizes"]) <= set(layers)
    assert fitted.best_estimator_.hidden_layer_sizes in layers


def test_groups_and_fit_parameters_arrive():
    fitted = search(cv=GroupKFold(3), n_iter=2).fit(X, Y, groups=Y, bonus=10.0)
    assert fitted.best_score_ > 10


def test_metadata_routing():
    with sklearn.config_context(enable_metadata_routing=True):
        fitted = search(Peak().set_fit_request(bonus=True), n_iter=2).fit(X, Y, bonus=10.0)
    assert fitted.best_score_ > 10


def test_nested_cross_validation():
    inner = BayesSearchCV(SVC(), {"C": (0.5, 10.0)}, n_iter=2, cv=2, random_state=0)
    assert cross_val_score(inner, X, Y, cv=2).min() > 0.8


def test_a_fitted_search_pickles_without_its_callbacks():
    fitted = search().fit(X, Y, callback=lambda result: len(result.x_iters) == 11)
    loaded = pickle.loads(pickle.dumps(fitted))
    assert len(loaded.optimizer_results_[0].x_iters) == 11
    assert loaded.score(X, Y) == fitted.best_score_


def test_subspaces_share_one_warning():
    spaces = [({"a": (0.0, 0.5)}, 1), ({"a": (0.5, 1.0)}, 1)]
    with pytest.warns(UserWarning, match="base_estimator='RF'") as caught:
        BayesSearchCV(Peak(), spaces, {"base_estimator": "RF"}, random_state=0).fit(X, Y)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.filterwarnings("ignore:Ignoring acq_func")
@pytest.mark.parametrize("options", [{"optimizer_kwargs": {"acq_func": "EIps"}}, {"n_iter": 0}])
def test_impossible_searches_are_refused(options):
    with pytest.raises(ValueError, match=r"acq_func='EIps'|n_iter"):
        search(**options).fit(X, Y)
