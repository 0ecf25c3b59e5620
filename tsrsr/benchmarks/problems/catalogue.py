"""Every benchmark problem, by name and by suite."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.random import Generator

from tsrsr.benchmarks.lazy import lazy
from tsrsr.benchmarks.problems import extensions, functions, practical
from tsrsr.benchmarks.problems.functions import BenchmarkFunction
from tsrsr.benchmarks.problems.task import Problem, Task, function_task

Builder = Callable[[Generator], Task]
FunctionBuilder = Callable[[Generator], BenchmarkFunction]

PAPER_NOISE = 1e-3
PAPER_MATERN = {"kernel": "matern32", "lengthscale": math.log(2)}


def _paper(
    name: str, about: str, build: Builder, m: int, rounds: int, suites: str = "paper", **more: Any
) -> Problem:
    more |= {"kind": "paper", "noise_std": PAPER_NOISE}
    return Problem(name, tuple(suites.split()), about, build, (m,), m * rounds, **more)


def _named(
    name: str, about: str, make: FunctionBuilder, m: int, rounds: int, suites: str = "paper named"
) -> Problem:
    def build(rng: Generator) -> Task:
        return function_task(make(rng), paper_model=PAPER_MATERN)

    return _paper(name, about, build, m, rounds, suites)


def _prior(bounds: list[tuple[float, float]], lengthscale: float, m: int, rounds: int) -> Problem:
    def build(rng: Generator) -> Task:
        draw = functions.gp_prior(bounds, lengthscale=lengthscale, seed=int(rng.integers(2**31)))
        model = {"kernel": "rbf", "lengthscale": lengthscale, "mean": 0.0, "signal_std": 1.0}
        return function_task(draw, paper_model=model)

    about = f"a draw from an RBF prior of lengthscale {lengthscale}"
    return _paper(f"gp-prior-{len(bounds)}", about, build, m, rounds)


def _practical(name: str, about: str, make: FunctionBuilder, **more: Any) -> Problem:
    m, budget = (10, 120) if int(name.rsplit("-", 1)[1]) >= 10 else (5, 80)
    return Problem(
        name, ("practical",), about, lambda rng: function_task(make(rng)), (m,), budget, **more
    )


def _moved(base: BenchmarkFunction, scale: float = 1.0) -> FunctionBuilder:
    return lambda rng: practical.moved_copy(base, rng, scale)


def _tuning(name: str, about: str) -> Problem:
    build = lazy("problems.tuning", name.replace("-", "_"))
    return Problem(name, ("tuning",), about, build, (1, 8), 40, n_initial=10, floor=1e-4)


def _extension(name: str, suite: str, about: str, make: Callable[[], Task]) -> Problem:
    return Problem(name, (suite,), about, lambda _: make(), (4,), 40, "extended", n_initial=10)


def _noisy(name: str, about: str, make: FunctionBuilder) -> list[Problem]:
    """Under noise, and under wrong readings. Both are in units of the function's spread."""

    def build(rng: Generator) -> Task:
        return function_task(practical.standardised(make(rng), rng))

    base = Problem(name, (), about, build, (5,), 100, n_initial=0, judges_recommendation=True)
    return [
        replace(base, name=f"noise-{name}", suites=("noise",), noise_std=0.1),
        replace(base, name=f"wrong-{name}", suites=("wrong",), noise_std=0.01, wrong_share=0.08),
    ]


def _unaided(problem: Problem) -> Problem:
    """The same evaluations in all, with the first points left to the method."""
    size = problem.batch_sizes[0]
    return replace(
        problem,
        name=f"unaided-{problem.name}",
        suites=(f"unaided-{problem.suites[0]}",),
        description=f"{problem.name} without random first points",
        budget=size * -(-(problem.budget + problem.n_initial) // size),
        n_initial=0,
    )


_ALL = [
    _prior([(-5, 5)] * 2, 0.25, 20, 20),
    _prior([(0, 1)] * 3, 0.15, 5, 50),
    _named("ackley-2", "ripples on a funnel", lambda _: functions.ackley(2), 5, 50),
    _named("rosenbrock-2", "a curved valley", lambda _: functions.rosenbrock(2), 5, 50),
    _named("bird-2", "two deep minima", lambda _: functions.bird(), 5, 50),
    _named("ackley-3", "ripples on a funnel", lambda _: functions.ackley(3), 20, 15),
    _named("hartmann-6", "a wide second-best basin", lambda _: functions.hartmann6(), 5, 30),
    _named(
        "griewank-8",
        "the variant in the paper's code",
        lambda _: functions.griewank(8, paper_variant=True),
        10,
        30,
    ),
    _named("michalewicz-10", "narrow valleys", lambda _: functions.michalewicz(10), 5, 30),
    _paper(
        "boston-4",
        "RMSProp on a network with one hidden layer",
        lazy("problems.boston", "boston"),
        5,
        30,
        same_for_all_seeds=True,
    ),
    _paper("robot-3", "push a disc to a goal", lazy("problems.robot", "robot", dim=3), 5, 30),
    _paper(
        "robot-4", "the same, with the hand's angle", lazy("problems.robot", "robot", dim=4), 5, 30
    ),
    _named("ackley-moved-2", "ackley-2 off centre", _moved(functions.ackley(2)), 5, 50, "moved"),
    _named("ackley-moved-3", "ackley-3 off centre", _moved(functions.ackley(3)), 20, 15, "moved"),
    _practical("wells-2", "many optima, no trend", lambda rng: practical.wells(2, rng)),
    _practical("creases-3", "not differentiable", lambda rng: practical.creases(3, rng)),
    _practical("rastrigin-3", "rugged, with a trend", _moved(functions.rastrigin(3))),
    _practical("valley-4", "Rosenbrock's curved valley", _moved(functions.rosenbrock(4), 0.4)),
    _practical("failing-4", "NaN in part of the box", lambda rng: practical.failing(4, rng)),
    _practical(
        "noisy-4",
        "a bowl under noise of standard deviation 10",
        lambda rng: practical.ellipsoid(4, 4, rng),
        noise_std=10.0,
    ),
    _practical("plateaus-5", "flat terraces", lambda rng: practical.plateaus(5, rng), floor=0.5),
    _practical("ackley-5", "ripples on a funnel", _moved(functions.ackley(5))),
    _practical("ellipsoid-6", "condition number 1e4", lambda rng: practical.ellipsoid(6, 1e4, rng)),
    _practical("levy-10", "many optima, with a trend", _moved(functions.levy(10), 2.0)),
    _practical("bowl-20", "condition number 10", lambda rng: practical.ellipsoid(20, 10, rng)),
    _practical(
        "sparse-50",
        "Branin in 2 of 50 inputs",
        lambda rng: practical.embedded(functions.branin(), 50, rng),
    ),
    _tuning("svc-digits", "support vector classifier, error rate"),
    _tuning("svr-diabetes", "support vector regression, squared error"),
    _tuning("boosting-diabetes", "gradient boosting, squared error"),
    _tuning("tree-diabetes", "decision tree, squared error"),
    _tuning("mlp-wine", "neural network, log loss"),
    _tuning("sgd-cancer", "elastic-net logistic regression by SGD, log loss"),
    _tuning("knn-cancer", "PCA and nearest neighbours, Brier score"),
    _extension("gramacy-2", "constrained", "two constraints, one active", extensions.gramacy),
    _extension("gardner-2", "constrained", "under 2% feasible", extensions.gardner),
    _extension("hartmann-ball-6", "constrained", "8% feasible", extensions.hartmann_in_ball),
    _extension("zdt2-5", "multi", "two objectives, concave front", extensions.zdt2),
    _extension("dtlz2-5", "multi", "three objectives, concave front", extensions.dtlz2),
    _extension("branin-currin-2", "multi", "two objectives", extensions.branin_currin),
    *_noisy("bowl-4", "condition number 4", partial(practical.ellipsoid, 4, 4)),
    *_noisy("ackley-3", "ripples on a funnel", _moved(functions.ackley(3))),
    *_noisy("hartmann-6", "a wide second-best basin", lambda _: functions.hartmann6()),
    Problem(
        "zdt2-4",
        ("unaided-multi",),
        "two objectives, and a front that a poor start can miss",
        lambda _: extensions.zdt2(4),
        (4,),
        80,
        "extended",
        n_initial=0,
    ),
]
_ALL += [_unaided(p) for p in _ALL if p.suites[0] in ("practical", "constrained", "multi")]

PROBLEMS = {problem.name: problem for problem in _ALL}
SUITES = {
    suite: [problem.name for problem in _ALL if suite in problem.suites]
    for suite in dict.fromkeys(suite for problem in _ALL for suite in problem.suites)
}
