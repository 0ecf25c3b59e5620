"""Quick scikit-learn tuning tasks on its bundled data. The seed picks the validation split."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from sklearn import config_context, datasets
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import SGDClassifier
from sklearn.metrics import log_loss, mean_squared_error
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeRegressor

from tsrsr import Categorical, Integer, Real
from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import Point, Space, Task

Loss = Callable[[Any, Array, Array], float]


def _error_rate(model: Any, X: Array, y: Array) -> float:
    return float(np.mean(model.predict(X) != y))


def _log_loss(model: Any, X: Array, y: Array) -> float:
    return log_loss(y, model.predict_proba(X), labels=model.classes_)


def _brier_score(model: Any, X: Array, y: Array) -> float:
    misses = model.predict_proba(X) - (y[:, None] == model.classes_)
    return float(np.mean(np.sum(misses**2, axis=1)))


def _squared_error(model: Any, X: Array, y: Array) -> float:
    return mean_squared_error(y, model.predict(X))


def _task(
    make_model: Callable[..., Any], space: Space, data: str, loss: Loss, rng: Generator
) -> Task:
    """Train on half of the data (300 rows at most) and score on the rest (600 at most)."""
    X, y = getattr(datasets, f"load_{data}")(return_X_y=True)
    regression = loss is _squared_error
    X_train, X_test, y_train, y_test = train_test_split(
        X,
        y / y.std() - y.mean() / y.std() if regression else y,
        train_size=min(len(X) // 2, 300),
        test_size=min(len(X) // 2, 600),
        stratify=None if regression else y,
        random_state=rng.integers(2**31),
    )
    scaler = StandardScaler().fit(X_train)
    X_train, X_test = scaler.transform(X_train), scaler.transform(X_test)

    def evaluate(points: list[Point]) -> Array:
        with warnings.catch_warnings(), config_context(assume_finite=True):
            # Iterations are capped to keep an evaluation short.
            warnings.simplefilter("ignore", ConvergenceWarning)
            models = (make_model(**point).fit(X_train, y_train) for point in points)
            return np.array([loss(model, X_test, y_test) for model in models])

    return Task(space, evaluate)


def svc_digits(rng: Generator) -> Task:
    space: Space = {
        "C": Real(1e-2, 1e3, log=True),
        "gamma": Real(1e-5, 1, log=True),
        "kernel": Categorical(["rbf", "poly", "sigmoid"]),
        "degree": Integer(2, 5),
        "coef0": Real(0, 2),
    }
    return _task(lambda **p: SVC(max_iter=2000, **p), space, "digits", _error_rate, rng)


def svr_diabetes(rng: Generator) -> Task:
    space: Space = {
        "C": Real(1e-2, 1e3, log=True),
        "gamma": Real(1e-4, 1, log=True),
        "epsilon": Real(1e-3, 1, log=True),
        "kernel": Categorical(["rbf", "sigmoid", "linear"]),
    }
    return _task(lambda **p: SVR(max_iter=5000, **p), space, "diabetes", _squared_error, rng)


def boosting_diabetes(rng: Generator) -> Task:
    space: Space = {
        "n_estimators": Integer(5, 40),
        "learning_rate": Real(0.01, 1, log=True),
        "max_depth": Integer(1, 6),
        "min_samples_leaf": Integer(1, 50, log=True),
        "subsample": Real(0.3, 1),
        "max_features": Real(0.1, 1),
        "loss": Categorical(["squared_error", "absolute_error"]),
    }
    return _task(_seeded(GradientBoostingRegressor), space, "diabetes", _squared_error, rng)


def tree_diabetes(rng: Generator) -> Task:
    space: Space = {
        "max_depth": Integer(1, 12),
        "min_samples_leaf": Integer(1, 60, log=True),
        "max_features": Real(0.1, 1),
        "ccp_alpha": Real(1e-5, 0.1, log=True),
        "splitter": Categorical(["best", "random"]),
    }
    return _task(_seeded(DecisionTreeRegressor), space, "diabetes", _squared_error, rng)


def mlp_wine(rng: Generator) -> Task:
    space: Space = {
        "hidden_layer_sizes": Integer(2, 64, log=True),
        "learning_rate_init": Real(1e-4, 1, log=True),
        "alpha": Real(1e-5, 10, log=True),
        "beta_1": Real(0.1, 0.99),
        "activation": Categorical(["relu", "tanh", "logistic"]),
    }
    return _task(_seeded(MLPClassifier, max_iter=25), space, "wine", _log_loss, rng)


def sgd_cancer(rng: Generator) -> Task:
    space: Space = {
        "alpha": Real(1e-6, 1, log=True),
        "l1_ratio": Real(0, 1),
        "eta0": Real(1e-4, 1, log=True),
        "learning_rate": Categorical(["constant", "invscaling", "optimal"]),
        "max_iter": Integer(2, 40, log=True),
    }
    model = _seeded(SGDClassifier, loss="log_loss", penalty="elasticnet", tol=None)
    return _task(model, space, "breast_cancer", _log_loss, rng)


def knn_cancer(rng: Generator) -> Task:
    """Nearest neighbours on the leading principal components."""

    def make_model(n_components: int, whiten: bool, **options: Any) -> Any:
        reduce = PCA(n_components, whiten=whiten, svd_solver="full")
        return make_pipeline(reduce, KNeighborsClassifier(algorithm="brute", **options))

    space: Space = {
        "n_components": Integer(1, 30),
        "whiten": Categorical([False, True]),
        "n_neighbors": Integer(1, 100, log=True),
        "weights": Categorical(["uniform", "distance"]),
        "metric": Categorical(["euclidean", "manhattan", "cosine"]),
    }
    return _task(make_model, space, "breast_cancer", _brier_score, rng)


def _seeded(estimator: Any, **fixed: Any) -> Callable[..., Any]:
    return lambda **point: estimator(random_state=0, **fixed, **point)
