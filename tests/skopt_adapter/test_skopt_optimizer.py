import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import BayesianRidge
from skopt.learning import GradientBoostingQuantileRegressor
from skopt.space import Categorical, Integer, Real, Space

from tsrsr_skopt import Optimizer

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = [(-1.0, 1.0), (-1.0, 1.0)]


def bowl(x):
    return (x[0] - 0.3) ** 2 + (x[1] + 0.2) ** 2


def warmed_up(**options):
    opt = Optimizer(SQUARE, n_initial_points=6, random_state=0, **options)
    opt.run(bowl, 6)
    return opt


def test_batches_are_distinct_and_find_the_minimum():
    opt = warmed_up()
    for _ in range(4):
        batch = opt.ask(4)
        assert len(set(map(tuple, batch))) == 4
        result = opt.tell(batch, [bowl(x) for x in batch])
    assert result.fun < 1e-3


@pytest.mark.parametrize("told", [0, 1, 3])
def test_a_batch_may_reach_past_the_initial_points(told):
    opt = Optimizer(SQUARE, n_initial_points=4, initial_point_generator="halton", random_state=0)
    design = opt.ask(4)
    for x in design[:told]:
        opt.tell(x, bowl(x))
    batch = opt.ask(7)
    assert batch[: 4 - told] == design[told:]
    assert len(set(map(tuple, batch))) == 7


def test_points_never_told_are_offered_again():
    opt = Optimizer([(0, 7)], n_initial_points=3, random_state=0)
    opt.tell([[0], [1], [2]], [3.0, 2.0, 1.0])
    assert sorted(opt.ask(5)) == [[3], [4], [5], [6], [7]]
    opt.tell([3], 0.0)
    assert sorted(opt.ask(4)) == [[4], [5], [6], [7]]


def test_a_seed_repeats_the_run_and_spares_the_global_state():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert warmed_up().run(bowl, 2).x_iters == warmed_up().run(bowl, 2).x_iters
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_a_pickle_continues_identically():
    opt = warmed_up()
    opt.tell(opt.ask(), np.nan)
    assert pickle.loads(pickle.dumps(opt)).run(bowl, 2).x_iters == opt.run(bowl, 2).x_iters


def test_a_copy_leaves_the_original_alone():
    opt = warmed_up()
    opt.copy(random_state=1).run(bowl, 2)
    assert opt.ask(2) == warmed_up().ask(2)


def test_edits_to_the_observations_are_heeded():
    opt = warmed_up()
    opt.run(bowl, 4)
    earlier = opt.models[-1]
    opt.yi[:] = [100 + y for y in opt.yi]
    del opt.Xi[0], opt.yi[0]
    opt.tell([0.0, 0.0], 100 + bowl([0.0, 0.0]))
    X = opt.space.transform([[0.3, -0.2]])
    assert opt.models[-1].predict(X) == pytest.approx(100, abs=0.5)
    assert earlier.predict(X) == pytest.approx(0, abs=0.5)


def test_update_next_heeds_a_new_constraint():
    opt = warmed_up()
    opt.ask()
    opt.space.constraint = lambda x: x[0] < -0.8
    opt.update_next()
    assert opt.ask()[0] < -0.8


@pytest.mark.parametrize(
    ("x", "y"),
    [
        ([[0.0, 0.0], [0.1, 0.1]], [1.0]),
        ([[0.0, 0.0]], 1.0),
        ([[0.0, 0.0], [3.0, 0.0]], [1.0, 2.0]),
        ([np.nan, 0.0], 1.0),
    ],
)
def test_a_refused_tell_changes_nothing(x, y):
    opt = warmed_up()
    with pytest.raises(ValueError, match=r"one value per point|bounds"):
        opt.tell(x, y)
    assert opt.run(bowl).x_iters == warmed_up().run(bowl).x_iters


@pytest.mark.parametrize("generator", ["random", "halton"])
@pytest.mark.parametrize("on_the_space", [False, True])
def test_every_point_meets_the_constraint(generator, on_the_space):
    def constraint(x):
        return x[0] + x[1] > 0.5 and x[2] != "b"

    dimensions = [*SQUARE, ["a", "b", "c"]]
    opt = Optimizer(
        Space(dimensions, constraint) if on_the_space else dimensions,
        space_constraint=None if on_the_space else constraint,
        n_initial_points=5,
        initial_point_generator=generator,
        random_state=0,
    )
    for _ in range(3):
        batch = opt.ask(4)
        assert all(map(constraint, batch))
        opt.tell(batch, [bowl(x) for x in batch])


@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_failures_are_kept_but_never_best(failure):
    opt = Optimizer(SQUARE, n_initial_points=2, random_state=0)
    opt.run(lambda x: failure, 3)
    result = opt.run(bowl, 4)
    np.testing.assert_array_equal(result.func_vals[:3], failure)
    assert result.fun == min(opt.yi[3:]) == bowl(result.x)


@pytest.mark.parametrize("generator", ["random", "halton"])
@pytest.mark.parametrize(
    "categories", [[(8,), (8, 4)], [(1, 2), (3, 4), (5, 6)], ["sqrt", 0.5, 3], [1, 1.0, (1,)]]
)
def test_categories_come_back_as_given(categories, generator):
    opt = Optimizer(
        [categories], n_initial_points=1, initial_point_generator=generator, random_state=0
    )
    opt.run(lambda x: len(repr(x)), len(categories))
    assert sorted(repr(value) for (value,) in opt.Xi) == sorted(map(repr, categories))
    assert repr(opt.space.inverse_transform(opt.space.transform(opt.Xi))) == repr(opt.Xi)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"acq_func": "EI"}, "acq_func='EI'"),
        ({"acq_func": "LCB", "acq_func_kwargs": {"kappa": 5}}, "acq_func='LCB', kappa=5"),
        ({"acq_optimizer": "sampling"}, "acq_optimizer"),
        ({"acq_optimizer_kwargs": {"n_points": 5}}, "n_points=5"),
        ({"base_estimator": "RF"}, "Gaussian process"),
        ({"base_estimator": "gbrt"}, "Gaussian process"),
        ({"base_estimator": BayesianRidge()}, "BayesianRidge"),
        ({"base_estimator": GradientBoostingQuantileRegressor()}, "Gaussian process"),
        ({"avoid_duplicates": False}, "avoid_duplicates"),
    ],
)
def test_an_ignored_argument_warns_once_at_the_callers_line(options, named):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        opt = Optimizer(SQUARE, n_initial_points=3, random_state=0, **options)
        opt.run(bowl, 4)
        opt.copy(0).update_next()
    (warning,) = caught
    assert named in str(warning.message)
    assert "TS-RSR" in str(warning.message)
    assert warning.filename == __file__


def test_a_strategy_warns_once():
    opt = warmed_up()
    with pytest.warns(UserWarning, match="strategy='cl_max'"):
        opt.ask(2, "cl_max")
    assert len(opt.ask(3, "cl_max")) == 3


@pytest.mark.parametrize("estimator", ["dummy", None])
def test_no_estimator_is_random_search(estimator):
    def visited(func):
        result = Optimizer(SQUARE, estimator, n_initial_points=1, random_state=0).run(func, 4)
        return result.x_iters, result.models

    assert visited(bowl) == visited(sum)
    assert visited(bowl)[1] == []


PRIORS = st.sampled_from(["uniform", "log-uniform"])
DIMENSIONS = st.one_of(
    st.builds(
        Real,
        st.floats(1e-6, 1),
        st.floats(1.1, 1e3),
        PRIORS,
        dtype=st.sampled_from([float, np.float32, "float64"]),
    ),
    st.builds(
        Integer, st.integers(1, 5), st.integers(6, 99), PRIORS, dtype=st.sampled_from([int, "int8"])
    ),
    st.builds(
        Categorical,
        st.lists(st.sampled_from(["a", "b", 2, 0.5, None, (1,), (1, 2)]), min_size=1, unique=True),
    ),
)


@settings(derandomize=True, max_examples=20, deadline=None, database=None)
@given(st.lists(DIMENSIONS, max_size=3), st.integers(0, 99))
def test_any_space_gives_points_that_it_takes_back(dimensions, seed):
    opt = Optimizer([*dimensions, (0.0, 1.0)], n_initial_points=3, random_state=seed)
    for _ in range(2):
        batch = opt.ask(3)
        assert all(x in opt.space for x in batch)
        opt.tell(batch, [x[-1] for x in batch])
    for dimension, drawn, chosen in zip(opt.space, opt.Xi[0], opt.Xi[-1], strict=True):
        assert isinstance(dimension, Categorical) or type(drawn) is type(chosen)
    assert np.isfinite(opt.models[-1].predict(opt.space.transform(opt.Xi))).all()


def test_import_without_skopt_names_the_extra():
    program = "import sys; sys.modules['skopt'] = None; import tsrsr_skopt"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert 'pip install ".[skopt]"' in done.stderr


def test_it_starts_where_skopts_gp_inherits_n_jobs(monkeypatch):
    # As it does from scikit-learn 1.10, which keeps skopt's own Optimizer from starting.
    monkeypatch.setattr("skopt.learning.GaussianProcessRegressor.n_jobs", None, raising=False)
    opt = Optimizer([(0.0, 1.0)], n_initial_points=2, random_state=0)
    assert len(opt.run(sum, n_iter=3).x_iters) == 3
