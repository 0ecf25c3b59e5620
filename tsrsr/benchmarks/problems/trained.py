"""Quick models that are really trained and give learning curves.

Their spaces hold slow starters, runs that overfit, and for the networks runs that diverge.
"""

from collections.abc import Callable, Iterator

import numpy as np
from mlxtend.data import autompg_data
from scipy.special import log_softmax
from sklearn import datasets

from tsrsr import Categorical, Integer, Real
from tsrsr.benchmarks.problems import tuning
from tsrsr.benchmarks.problems.task import Point, Space
from tsrsr.benchmarks.problems.work import Work
from tsrsr.support.arrays import Array

_STEPS = 30
_TREES_A_STEP = 3
_REFERENCE = 300
_MOST_TRAINING_ROWS = 400


def _split(name: str) -> tuple[Array, Array, Array, Array]:
    """Standardised training and validation data. Real targets are standardised too."""
    if name == "autompg":
        X, y = autompg_data()
        X = X[:, :7]
    else:
        X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    order, n = np.random.default_rng(0).permutation(len(X)), min(len(X) // 2, _MOST_TRAINING_ROWS)
    X, y = X[order[: 3 * n]], y[order[: 3 * n]]
    X = (X - X[:n].mean(axis=0)) / np.maximum(X.std(axis=0), 1e-9)
    if y.dtype.kind == "f":
        y = (y - y[:n].mean()) / y[:n].std()
    return X[:n], y[:n], X[n:], y[n:]


def _work(space: Space, curve: Callable[[Point], Iterator[float]]) -> Work:
    def evaluate(points: list[Point]) -> Array:
        return np.array([list(curve(point))[-1] for point in points])

    return Work(space, evaluate, _REFERENCE, curve=curve, n_steps=_STEPS)


def boosting(data: str) -> Work:
    """LightGBM, scored by squared error or log loss. A step is three trees."""
    import lightgbm

    X, y, X_test, y_test = _split(data)
    objective = "regression" if y.dtype.kind == "f" else "binary"
    held = {"objective": objective, "num_threads": 1, "verbose": -1, "max_bin": 31, "seed": 0}
    held |= {"bagging_freq": 1, "force_col_wise": True}

    def curve(point: Point) -> Iterator[float]:
        train = lightgbm.Dataset(X, y, params=held | point)
        booster = lightgbm.Booster(held | point, train)
        booster.add_valid(train.create_valid(X_test, y_test, params=held | point), "validation")
        for _ in range(_STEPS):
            for _ in range(_TREES_A_STEP):
                booster.update()
            yield booster.eval_valid()[0][2]

    space: Space = {
        "learning_rate": Real(0.003, 1, log=True),
        "num_leaves": Integer(2, 32, log=True),
        "min_data_in_leaf": Integer(2, 60, log=True),
        "feature_fraction": Real(0.1, 1),
        "bagging_fraction": Real(0.3, 1),
        "lambda_l2": Real(1e-3, 100, log=True),
    }
    return _work(space, curve)


def network(data: str, *, error_rate: bool = False) -> Work:
    """One hidden layer, by SGD with momentum, scored by its loss. A step is an epoch."""
    X, y, X_test, y_test = _split(data)
    classes = y.dtype.kind != "f"
    targets = np.eye(y.max() + 1)[y] if classes else y[:, None]

    def score(output: Array) -> float:
        if not classes:
            return float(np.mean((output[:, 0] - y_test) ** 2))
        if error_rate:
            return float(np.mean(output.argmax(axis=1) != y_test))
        return float(-log_softmax(output, axis=1)[np.arange(len(y_test)), y_test].mean())

    def curve(point: Point) -> Iterator[float]:
        rng, relu = np.random.default_rng(0), point["activation"] == "relu"
        shapes = (X.shape[1], point["width"]), (point["width"], targets.shape[1])
        weights = [point["scale"] * rng.normal(size=shape) / shape[0] ** 0.5 for shape in shapes]
        weights += [np.zeros(shape[1]) for shape in shapes]
        speeds = [np.zeros_like(each) for each in weights]

        def forward(inputs: Array) -> tuple[Array, Array]:
            hidden = inputs @ weights[0] + weights[2]
            hidden = np.maximum(hidden, 0) if relu else np.tanh(hidden)
            return hidden, hidden @ weights[1] + weights[3]

        def learn(rows: Array) -> None:
            hidden, output = forward(X[rows])
            if classes:
                output = np.exp(output - output.max(axis=1, keepdims=True))
                output /= output.sum(axis=1, keepdims=True)
            miss = (output - targets[rows]) / len(rows)
            back = miss @ weights[1].T * (hidden > 0 if relu else 1 - hidden**2)
            slopes = X[rows].T @ back, hidden.T @ miss, back.sum(axis=0), miss.sum(axis=0)
            for weight, speed, slope in zip(weights, speeds, slopes, strict=True):
                speed *= point["momentum"]
                speed += slope + point["decay"] * weight
                weight -= point["learning_rate"] * speed

        for _ in range(_STEPS):
            with np.errstate(all="ignore"):
                for rows in np.array_split(rng.permutation(len(X)), len(X) // point["batch"]):
                    learn(rows)
                value = score(forward(X_test)[1])
            yield value

    space: Space = {
        "learning_rate": Real(1e-4, 1, log=True),
        "momentum": Real(0, 0.98),
        "decay": Real(1e-6, 0.1, log=True),
        "batch": Integer(16, 128, log=True),
        "width": Integer(4, 64, log=True),
        "scale": Real(0.05, 3, log=True),
        "activation": Categorical(["relu", "tanh"]),
    }
    return _work(space, curve)


def estimator(name: str) -> Work:
    """One of the scikit-learn tuning tasks, on a fixed split. It has no curve."""
    task = getattr(tuning, name)(np.random.default_rng(0))
    return Work(task.space, task.evaluate, _REFERENCE)
