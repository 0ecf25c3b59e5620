"""Earlier results, arguments and values as people give them: none is misread or dropped."""

import itertools
import threading

import numpy as np
import pandas as pd
import pytest
import skopt
from sklearn.linear_model import Ridge
from skopt.space import Integer, Real

from tsrsr_skopt import BayesSearchCV, Optimizer, gp_minimize

pytestmark = pytest.mark.filterwarnings(
    "error", "ignore:.*(balance properties|n_random_starts (is dep|will))"
)

BOX = [(0.0, 1.0), (1e-3, 1.0, "log-uniform")]
LATTICE = [Integer(0, 4), Integer(0, 3)]
GENERATORS = ["random", "sobol", "halton", "hammersly", "lhs", "grid"]


class Loss:
    """Like a torch loss, it must be detached before it is read or sent."""

    def __init__(self, value):
        self.detach, self.shape, self.graph = (lambda: value), (), threading.Lock()

    def __float__(self):
        raise AssertionError("read while it tracks gradients")


@pytest.mark.parametrize("space", [BOX, LATTICE], ids=["box", "lattice"])
@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("batch_size", [1, 3])
def test_resuming_with_the_same_seed_repeats_nothing(space, generator, batch_size):
    options = {"n_calls": 6, "n_initial_points": 6, "random_state": 1, "batch_size": batch_size}
    options["initial_point_generator"] = generator
    first = gp_minimize(sum, space, **options)
    both = gp_minimize(sum, space, x0=first.x_iters, y0=first.func_vals, **options)
    new = {tuple(x) for x in both.x_iters[6:]}
    assert len(new - {tuple(x) for x in first.x_iters}) == 6


@pytest.mark.parametrize("estimator", ["gp", "dummy"])
def test_a_new_optimizer_told_rounded_results_goes_elsewhere(estimator):
    first, second = (Optimizer(BOX, estimator, random_state=0) for _ in range(2))
    saved = np.round(first.ask(4), 6)
    second.tell(saved.tolist(), [1, 2, 3, 4])
    assert abs(np.array(second.ask(4))[:, None] - saved).max(axis=2).min() > 1e-4


def test_the_last_untried_point_is_found(monkeypatch):
    monkeypatch.setattr("tsrsr_skopt.optimizer._SPARE_DRAWS", -19)
    *earlier, last = map(list, itertools.product(range(5), range(4)))
    opt = Optimizer(LATTICE, n_initial_points=25, random_state=0)
    opt.tell(earlier, list(range(19)))
    assert opt.ask() == last


def test_a_fresh_run_keeps_skopts_initial_points_even_where_they_repeat():
    options = {"n_calls": 10, "random_state": 0}
    ours = gp_minimize(sum, LATTICE, **options).x_iters
    assert ours == skopt.gp_minimize(sum, LATTICE, n_points=10, **options).x_iters
    assert len(set(map(tuple, ours))) < 10


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"acq_func_kwargs": {"kapa": 3}}, r"acq_func_kwargs\['kapa'\]=3"),
        ({"acq_optimizer_kwargs": {"xi": 0.01}}, r"acq_optimizer_kwargs\['xi'\]"),
        ({"acq_optimizer_kwargs": {"n_jobs": 4}}, "n_jobs=4"),
        ({"n_jobs": -1}, "n_jobs=-1"),
        ({"n_random_starts": 2, "n_initial_points": 3}, "n_initial_points=3"),
        ({"dimensions": skopt.Space(BOX, constraint=all), "space_constraint": any}, "constraint"),
    ],
)
def test_the_optimizer_names_what_it_drops(options, named):
    with pytest.warns(UserWarning, match=named):
        Optimizer(**{"dimensions": BOX} | options)


@pytest.mark.parametrize(("name", "value"), [("y0", [1.0]), ("y0", 0), ("n_jobs", 2)])
def test_gp_minimize_names_what_it_drops(name, value):
    with pytest.warns(UserWarning, match=f"Ignoring {name}=") as caught:
        gp_minimize(sum, BOX, n_calls=1, n_initial_points=1, **{name: value})
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "options",
    [
        {"fit_params": {"sample_weight": np.ones(12)}},
        {"iid": True},
        {"optimizer_kwargs": {"random_state": 3}},
    ],
)
def test_the_search_names_what_it_drops(options):
    search = BayesSearchCV(Ridge(), {"alpha": (0.1, 1.0)}, n_iter=1, cv=2).set_params(**options)
    with pytest.warns(UserWarning, match=f"Ignoring {next(iter(options))}"):
        search.fit(np.arange(12.0)[:, None], np.arange(12.0))


def test_labelled_data_is_refused_with_the_way_to_give_it():
    table = pd.DataFrame({"a": [0.9, 0.1], "b": [0.2, 0.3], "y": [9.0, 1.0]})
    points, opt = table[["a", "b"]], Optimizer(BOX)
    rows = points.values.tolist()
    for x, y in [
        (points.sort_values("a"), table["y"]),
        ([points.iloc[1], points.iloc[0]], [1.0, 9.0]),
        (rows, table[["y"]]),
        (rows, table["y"].to_dict()),
    ]:
        with pytest.raises(ValueError, match="paired by position"):
            opt.tell(x, y)
        with pytest.raises(ValueError, match="paired by position"):
            gp_minimize(pytest.fail, BOX, x0=x, y0=y)
    assert opt.Xi == []
    result = gp_minimize(sum, BOX, x0=rows, y0=table["y"], n_calls=0, n_initial_points=0)
    assert (result.x, result.fun) == ([0.1, 0.3], 1.0)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_tensors_are_numbers(n_jobs):
    options = {"n_calls": 2, "n_initial_points": 2, "batch_size": 2, "n_jobs": n_jobs}
    result = gp_minimize(lambda x: Loss(x[0]), BOX, x0=[Loss(0.5), 0.5], y0=Loss(7), **options)
    assert result.x_iters[0] == [0.5, 0.5]
    assert result.func_vals.tolist() == [7, *(x[0] for x in result.x_iters[1:])]
    assert Optimizer(BOX).tell([[0.1, 0.1], [0.2, 0.2]], [Loss(2), Loss(1)]).fun == 1


def test_float32_on_a_bound_is_inside():
    space, edge = [(0.0, 0.1), (0.7, 1.0)], np.array([0.1, 0.7], np.float32)
    assert Optimizer(space).tell([edge.tolist(), list(edge)], [1, 2]).x == [0.1, 0.7]
    assert gp_minimize(sum, space, x0=edge.tolist(), n_calls=1, n_initial_points=0).x == [0.1, 0.7]
    with pytest.raises(ValueError, match="bounds"):
        Optimizer(space).tell([0.100001, 0.8], 1)


def test_a_model_goes_on_beyond_the_bounds():
    space = [Real(0, 2, name="a"), Real(1, 100, "log-uniform", name="b"), Integer(0, 3, name="c")]
    result = gp_minimize(lambda x: x[0] + np.log10(x[1]), space, n_calls=20, random_state=0)
    model = result.models[-1]
    predicted = model.predict([[1.05, 0.5, 1.2], [0.5, -0.05, -0.2]])
    assert predicted == pytest.approx([3.1, 0.9], abs=0.04)
    with pytest.raises(ValueError, match="space's order"):
        model.predict(pd.DataFrame({"b": [0.1], "a": [0.9], "c": [0.0]}))
