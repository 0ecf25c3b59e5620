"""Tune a small neural network on the digits, and stop poor trainings early.

Needs scikit-learn.
"""

from sklearn.datasets import load_digits
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

from tsrsr import Integer, Real, minimize

EPOCHS = 20
SPACE = {
    "learning_rate": Real(1e-4, 0.3, log=True),
    "weight_decay": Real(1e-6, 10, log=True),
    "width": Integer(8, 64, log=True),
}

X, y = load_digits(return_X_y=True)
X_train, X_valid, y_train, y_valid = train_test_split(X / 16, y, random_state=0)


def train(point):
    network = MLPClassifier(
        (point["width"],),
        learning_rate_init=point["learning_rate"],
        alpha=point["weight_decay"],
        random_state=0,
    )
    for _ in range(EPOCHS):
        network.partial_fit(X_train, y_train, classes=range(10))
        yield log_loss(y_valid, network.predict_proba(X_valid))


result = minimize(train, SPACE, n_steps=10 * EPOCHS, seed=0)

for run in result.optimizer.history:
    epochs, loss = list(run.curve.items())[-1]
    print(f"{'stopped' if run.stopped else 'finished':8} after {epochs:2} epochs, loss {loss:.3f}")
print(
    f"{result.nfev} trainings for the price of about 10. Best loss {result.fun:.3f} at {result.x}"
)
