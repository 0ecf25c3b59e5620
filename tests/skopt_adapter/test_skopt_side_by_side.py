"""The same small programs run against skopt and against tsrsr_skopt."""

import inspect
import re
from functools import partial

import numpy as np
import pytest
import skopt
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from skopt.sampler import Lhs
from skopt.space import Categorical, Integer, Real
from skopt.utils import use_named_args

import tsrsr_skopt

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LINE = [(0.0, 1.0)]
IRIS = load_iris(return_X_y=True)


@pytest.fixture(autouse=True)
def mended_skopt(monkeypatch):
    """From scikit-learn 1.10 the real skopt can't start: it gives its GP an n_jobs."""

    def cook(name, *, n_jobs, **options):
        return skopt.utils.cook_estimator(name, **options)

    monkeypatch.setattr("skopt.optimizer.optimizer.cook_estimator", cook)


def quick(lib, dimensions=LINE, **options):
    """An Optimizer whose search is short enough for the real skopt."""
    search = {"n_points": 20, "n_restarts_optimizer": 1}
    options = {"n_initial_points": 2, "random_state": 0, "acq_func": "EI"} | options
    return lib.Optimizer(dimensions, acq_optimizer_kwargs=search, **options)


def quick_minimize(lib, func=sum, dimensions=LINE, **options):
    options = {"n_calls": 3, "n_initial_points": 2, "random_state": 0} | options
    return lib.gp_minimize(func, dimensions, n_points=20, n_restarts_optimizer=1, **options)


def outline(value):
    """Types and shapes, without the values that depend on the method."""
    if isinstance(value, dict):
        return type(value), {key: outline(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value), [outline(item) for item in value]
    if isinstance(value, np.ndarray):
        return type(value), value.shape, value.dtype
    return type(value)


def outline_of_result(result):
    rest = {key: value for key, value in result.items() if key not in ("models", "specs")}
    specs = result.specs["function"], set(result.specs["args"])
    return type(result), outline(rest), len(result.models), specs, repr(result.space)


def every_kind_of_dimension():
    return [
        (0.0, 1.0),
        (1, 5),
        (1e-3, 1.0, "log-uniform"),
        (1, 64, "log-uniform", 2),
        Real(0.1, 0.7, dtype="float32"),
        Real(1.0, 8.0, "log-uniform", base=2, name="named"),
        Integer(0, 9, dtype=int),
        Integer(1e1, 1e2, dtype=np.uint8),
        Categorical([None, "balanced"], prior=[0.2, 0.8]),
    ]


def ask_and_tell(lib):
    opt = quick(lib, every_kind_of_dimension())
    seen = []
    for _ in range(3):
        x = opt.ask()
        seen += [outline(x[:-1]), outline_of_result(opt.tell([*x[:-1], None], x[0]))]
    batch = opt.ask(2, "cl_mean")
    X = opt.space.transform(batch)
    seen += [outline([x[:-1] for x in batch]), outline(opt.yi), opt.space.transformed_bounds]
    return seen, outline(opt.models[-1].predict(X, True)), outline(opt.models[-1].predict(X))


def repeated_asks(lib):
    opt = quick(lib)
    seen = [opt.ask() == opt.ask(), opt.ask(2) == opt.ask(2)]
    opt.run(sum, 2)
    first = opt.ask()
    seen += [opt.ask(2) == opt.ask(2), opt.ask() == first, len(opt.Xi)]
    return seen


def bookkeeping(lib):
    opt = quick(lib, model_queue_size=2)
    counts = [len(opt.tell([x], x, fit=x != 0.4).models) for x in (0.1, 0.2, 0.4, 0.6, 0.8)]
    twin = opt.copy(random_state=1)
    twin.tell([0.9], 0.9)
    opt.update_next()
    shared = opt.get_result().x_iters is opt.Xi, opt.get_result().random_state is opt.rng
    return counts, opt.Xi, opt.yi, twin.Xi, len(twin.models), shared, opt.n_initial_points_


def attributes(lib):
    opt = lib.Optimizer(LINE, "GP", None, 3, "lhs", 1, "gp_hedge", "auto", 7)
    public = {name: type(value) for name, value in vars(opt).items() if name[0] != "_"}
    return public, opt.specs


def initial_points(lib, generator, seed=3):
    dimensions = [(0.0, 1.0), (1, 9), ["a", "b", "c"]]
    opt = quick(
        lib, dimensions, n_initial_points=8, initial_point_generator=generator, random_state=seed
    )
    return opt.run(lambda x: x[0], 2).x_iters, opt.ask(3)


def per_second(lib):
    opt = quick(lib, acq_func="EIps", n_initial_points=4)
    opt.tell([0.1], (3.0, 2.0))
    result = opt.tell([[0.2], [0.3]], [(1.0, 5.0), (2.0, 1.0)])
    return opt.yi, list(result.log_time), list(result.func_vals), result.x


def calls_made(lib, **options):
    calls, sizes = [], []
    result = quick_minimize(
        lib,
        lambda x: calls.append(x) or x[0],
        callback=lambda result: sizes.append(len(result.x_iters)),
        **options,
    )
    return len(calls), sizes, result.x_iters[:2], outline_of_result(result)


def named_arguments(lib):
    dimensions = [Real(0, 1, name="a"), Integer(1, 3, name="b")]
    objective = use_named_args(dimensions)(lambda a, b: a * b)
    result = quick_minimize(lib, objective, skopt.Space(dimensions))
    return result.x_iters[:2], outline_of_result(result), result.space.dimension_names


def stopped_early(lib):
    return quick_minimize(lib, n_calls=9, callback=[lambda result: True]).x_iters


def search(lib, spaces, estimator=None, **options):
    sizes = []
    options = {"n_iter": 3, "cv": 2, "random_state": 0} | options
    outside = SVC(C=20, degree=4, kernel="linear")  # Settings in the space would be tried first.
    fitted = clone(lib.BayesSearchCV(estimator or outside, spaces, **options)).fit(
        *IRIS, callback=lambda result: sizes.append(len(result.x_iters))
    )
    public = {name: outline(value) for name, value in vars(fitted).items() if name[0] != "_"}
    del public["optimizers_"]
    results = [outline_of_result(result) for result in fitted.optimizer_results_]
    names = [optimizer.space.dimension_names for optimizer in fitted.optimizers_]
    scores = list(fitted.optimizer_results_[0].func_vals)
    return public, results, names, scores, sizes, fitted.total_iterations, fitted.score(*IRIS)


def two_scores(estimator, X, y):
    return {"fit": estimator.score(X, y), "size": -float(estimator.n_support_.sum())}


C = {"C": (0.01, 10.0, "log-uniform")}
PROGRAMS = {
    **{
        program.__name__: program
        for program in (
            ask_and_tell,
            repeated_asks,
            bookkeeping,
            attributes,
            per_second,
            named_arguments,
            stopped_early,
        )
    },
    **{
        f"{name} design": partial(initial_points, generator=name)
        for name in ("random", "sobol", "halton", "hammersly", "grid")
    },
    "lhs design": partial(initial_points, generator=Lhs(criterion=None)),
    "RandomState": lambda lib: initial_points(lib, "random", np.random.RandomState(5)),
    "plain run": calls_made,
    "x0": partial(calls_made, x0=[[0.2], [0.4]], n_calls=4),
    "x0 and y0": partial(calls_made, x0=[[0.2]], y0=np.array([0.2]), n_calls=2),
    "one x0": partial(calls_made, x0=[0.2], y0=0.2, n_calls=2),
    "search": partial(search, spaces=C | {"degree": (1, 3), "kernel": ["rbf", "poly"]}),
    "subspaces": partial(search, spaces=[(C, 3), {"gamma": (0.1, 1.0)}], n_points=2),
    "pipeline": partial(
        search,
        estimator=make_pipeline(StandardScaler(), SVC(C=20)),
        spaces={"svc": Categorical([SVC(), DecisionTreeClassifier(random_state=0)])},
    ),
    "metrics": partial(
        search,
        spaces=C,
        scoring=["accuracy", "f1_macro"],
        refit="f1_macro",
        return_train_score=True,
    ),
    "callable metrics": partial(search, spaces=C, scoring=two_scores, refit="size"),
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_program_sees_the_same(name):
    assert PROGRAMS[name](tsrsr_skopt) == PROGRAMS[name](skopt)


@pytest.mark.parametrize("name", ["Optimizer", "gp_minimize", "BayesSearchCV"])
def test_signatures_match(name):
    def parameters(lib):
        found = inspect.signature(getattr(lib, name)).parameters.values()
        return [(p.name, p.default, p.kind) for p in found if p.name != "batch_size"]

    assert parameters(tsrsr_skopt) == parameters(skopt)


def test_verbose_prints_the_same(capsys):
    def printed(lib):
        quick_minimize(lib, verbose=True, x0=[0.5], n_calls=4)
        return re.sub(r"\d+\.\d+", "#", capsys.readouterr().out)

    assert printed(tsrsr_skopt) == printed(skopt) != ""


def ask_after_unfitted_tell(lib):
    opt = quick(lib)
    opt.tell([[0.1], [0.2]], [1.0, 2.0], fit=False)
    opt.ask()


MISTAKES = {
    "dimension": lambda lib: lib.Optimizer(["abc"]),
    "bounds": lambda lib: lib.Optimizer([(1.0, 0.0)]),
    "estimator name": lambda lib: lib.Optimizer(LINE, "tree"),
    "classifier": lambda lib: lib.Optimizer(LINE, SVC()),
    "acq_func": lambda lib: lib.Optimizer(LINE, acq_func="UCB"),
    "acq_optimizer": lambda lib: lib.Optimizer(LINE, acq_optimizer="adam"),
    "lbfgs on trees": lambda lib: lib.Optimizer(LINE, "RF", acq_optimizer="lbfgs"),
    "n_initial_points": lambda lib: lib.Optimizer(LINE, n_initial_points=-1),
    "generator": lambda lib: lib.Optimizer(LINE, initial_point_generator="spiral"),
    "queue": lambda lib: lib.Optimizer(LINE, model_queue_size=1.5),
    "constraint": lambda lib: lib.Optimizer(LINE, space_constraint=3),
    "seed": lambda lib: lib.Optimizer(LINE, random_state="zero"),
    "ask none": lambda lib: quick(lib).ask(0),
    "ask a float": lambda lib: quick(lib).ask(2.0),
    "strategy": lambda lib: quick(lib).ask(2, "cl_median"),
    "no data": lambda lib: quick(lib, n_initial_points=0).ask(),
    "no model": ask_after_unfitted_tell,
    "no result": lambda lib: quick(lib).get_result(),
    "outside": lambda lib: quick(lib).tell([2.0], 0.0),
    "outside in a batch": lambda lib: quick(lib).tell([[0.5], [2.0]], [0.0, 0.0]),
    "infeasible": lambda lib: quick(lib, space_constraint=lambda x: x[0] < 0.5).tell([0.7], 0.0),
    "too long": lambda lib: quick(lib).tell([0.5, 0.5], 0.0),
    "bare x": lambda lib: quick(lib).tell(0.5, 0.0),
    "array x": lambda lib: quick(lib).tell(np.array([0.5]), 0.0),
    "list y": lambda lib: quick(lib).tell([0.5], [0.0, 1.0]),
    "None y": lambda lib: quick(lib).tell([[0.5]], [None]),
    "no time": lambda lib: quick(lib, acq_func="PIps").tell([0.5], 0.0),
    "few calls": lambda lib: quick_minimize(lib, n_calls=1),
    "few calls with x0": lambda lib: quick_minimize(lib, x0=[[0.1], [0.2]]),
    "no start": lambda lib: quick_minimize(lib, n_initial_points=0),
    "x0 length": lambda lib: quick_minimize(lib, x0=[0.1, 0.2]),
    "x0 outside": lambda lib: quick_minimize(lib, x0=[7.0]),
    "x0 tuple": lambda lib: quick_minimize(lib, x0=([0.1],)),
    "x0 array": lambda lib: quick_minimize(lib, x0=np.array([0.1])),
    "y0 length": lambda lib: quick_minimize(lib, x0=[0.1], y0=[1.0, 2.0]),
    "callback": lambda lib: quick_minimize(lib, callback=3),
    "noise": lambda lib: quick_minimize(lib, noise="loud"),
    "vector objective": lambda lib: quick_minimize(lib, lambda x: x),
    "empty search": lambda lib: lib.BayesSearchCV(SVC(), {}),
    "search type": lambda lib: lib.BayesSearchCV(SVC(), ["C"]),
    "search count": lambda lib: lib.BayesSearchCV(SVC(), [(C, -1)]),
    "search dimension": lambda lib: lib.BayesSearchCV(SVC(), {"C": 1.0}),
    "search batch": lambda lib: search(lib, C, n_points=0),
    "callable refit": lambda lib: search(lib, C, refit=len),
    "which metric": lambda lib: search(lib, C, scoring=["accuracy", "f1_macro"]),
    "which callable metric": lambda lib: search(lib, C, scoring=two_scores),
    "failing fit": lambda lib: search(lib, {"C": (-2.0, -1.0)}),
    "only failing fits": lambda lib: search(lib, {"C": (-2.0, -1.0)}, error_score=np.nan),
    "unfitted": lambda lib: lib.BayesSearchCV(SVC(), C).optimizer_results_,
}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("name", MISTAKES)
def test_mistake_raises_the_same(name):
    def raised(lib):
        with pytest.raises((ValueError, TypeError, RuntimeError)) as caught:
            MISTAKES[name](lib)
        return caught.type

    assert raised(tsrsr_skopt) is raised(skopt)
