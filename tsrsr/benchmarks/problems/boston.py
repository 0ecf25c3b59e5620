"""The paper's neural-network task: tune RMSProp on the Boston housing data.

scikit-learn withdrew this data set over a feature built on race. It is here only to reproduce
the paper.
"""

import numpy as np
from mlxtend.data import boston_housing_data
from numpy.random import Generator

from tsrsr import Integer, Real
from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import Point, Space, Task

_STEPS = 40
_MOST_UNITS = 100
_TRAINING_ROWS = 354


def predict(weights: list[Array], X: Array) -> tuple[Array, Array]:
    """The output and the hidden ReLU layer. The last column of X is all ones."""
    first, second, bias = weights
    hidden = np.maximum(X @ first, 0)
    return hidden @ second + bias, hidden


def gradients(weights: list[Array], X: Array, y: Array) -> list[Array]:
    """Of the mean squared error."""
    output, hidden = predict(weights, X)
    error = 2 * (output - y) / len(y)
    return [(X.T * error) @ (hidden > 0) * weights[1], error @ hidden, error.sum(keepdims=True)]


def train(
    start: list[Array],
    X: Array,
    y: Array,
    *,
    learning_rate: float,
    weight_decay: float,
    momentum: float,
) -> list[Array]:
    """Full-batch RMSProp, in PyTorch's form and with its constants."""
    weights = [w.copy() for w in start]
    squares = [np.zeros_like(w) for w in start]
    velocities = [np.zeros_like(w) for w in start]
    for _ in range(_STEPS):
        slopes = gradients(weights, X, y)
        for weight, slope, square, velocity in zip(
            weights, slopes, squares, velocities, strict=True
        ):
            slope += weight_decay * weight
            square += 0.01 * (slope**2 - square)
            velocity[:] = momentum * velocity + slope / (np.sqrt(square) + 1e-8)
            weight -= learning_rate * velocity
    return weights


def boston(_: Generator) -> Task:
    """Validation squared error. As in the paper, all runs share the split and first weights."""
    rng = np.random.default_rng(0)
    X, y = boston_housing_data()
    training, validation = np.split(rng.permutation(len(y)), [_TRAINING_ROWS])
    X = np.column_stack([(X - X[training].mean(axis=0)) / X[training].std(axis=0), np.ones(len(y))])
    y = y - y[training].mean()
    first = rng.uniform(-1, 1, (X.shape[1], _MOST_UNITS)) / np.sqrt(X.shape[1])
    second = rng.uniform(-1, 1, _MOST_UNITS)

    def loss(units: int, **options: float) -> float:
        start = [first[:, :units], second[:units] / np.sqrt(units), np.zeros(1)]
        weights = train(start, X[training], y[training], **options)
        return float(np.mean((predict(weights, X[validation])[0] - y[validation]) ** 2))

    def evaluate(points: list[Point]) -> Array:
        return np.array([loss(**point) for point in points])

    space: Space = {
        "units": Integer(1, _MOST_UNITS),
        "learning_rate": Real(0.001, 0.1),
        "weight_decay": Real(0, 0.5),
        "momentum": Real(0, 0.5),
    }
    model = {"kernel": "matern32", "lengthscale": [0.1, 0.005, 0.1, 0.1]}
    return Task(space, evaluate, paper_model=model)
