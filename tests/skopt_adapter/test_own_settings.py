"""BayesSearchCV first tries the estimator as it is."""

import pytest
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline
from sklearn.svm import SVC
from skopt.space import Categorical, Integer, Real

from tsrsr_skopt import BayesSearchCV

C = Real(1e-2, 1e2, "log-uniform")


def candidates(estimator, space, **options):
    search = BayesSearchCV(estimator, space, n_iter=3, cv=2, random_state=0, **options)
    return search.fit(*load_iris(return_X_y=True)).cv_results_["params"]


@pytest.mark.parametrize("n_points", [1, 3])
def test_only_the_first_candidate_changes(n_points):
    space = {"C": C, "gamma": Real(0.01, 1), "degree": Integer(1, 5), "kernel": ["poly", "rbf"]}
    own = candidates(SVC(C=2), space, n_points=n_points)
    outside = candidates(SVC(C=1e3, degree=7, kernel="linear"), space, n_points=n_points)
    assert own[0] == {"C": 2, "gamma": outside[0]["gamma"], "degree": 3, "kernel": "rbf"}
    assert own[1:] == outside[1:] and outside[0]["C"] <= 100


def test_a_pipelines_step_brings_its_own():
    space = {"model": Categorical([SVC(C=5)]), "model__C": C}
    assert candidates(Pipeline([("model", LogisticRegression())]), space)[0]["model__C"] == 5


def test_settings_that_the_constraint_refuses():
    options = {"optimizer_kwargs": {"space_constraint": lambda point: point[0] > 3}}
    assert candidates(SVC(), {"C": C}, **options)[0]["C"] > 3
