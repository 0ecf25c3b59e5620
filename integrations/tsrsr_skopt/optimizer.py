"""skopt's ask-and-tell ``Optimizer``."""

import math
from collections.abc import Callable
from copy import copy
from itertools import chain
from typing import Any

import numpy as np
import skopt
from scipy.optimize import OptimizeResult
from sklearn.utils import check_random_state
from skopt.utils import check_x_in_space, is_2Dlistlike

from tsrsr import GaussianProcess, TSRSROptimizer, legacy
from tsrsr.run.evaluation import plain
from tsrsr.support.versions import check_version
from tsrsr_skopt.categories import is_point_with_tuples, keep_intact
from tsrsr_skopt.ignored import (
    estimator_to_validate,
    is_random_search,
    warn_ignored,
    warn_overridden,
)
from tsrsr_skopt.repeats import Tried
from tsrsr_skopt.result import skip_failures
from tsrsr_skopt.space import CorePoint, Point
from tsrsr_skopt.surrogate import Record, Surrogate
from tsrsr_skopt.told import read_points, refuse_labels

_STRATEGIES = ("cl_min", "cl_mean", "cl_max")
_SPARE_DRAWS = 100  # random initial points to try, beyond one for each that may be a repeat


class Optimizer(skopt.Optimizer):
    """Ask for points and tell their values, as with ``skopt.Optimizer``; TS-RSR chooses them.

    Parameters
    ----------
    dimensions : list or skopt.Space
        The search space, in any form that skopt takes. Categories may be tuples.
    base_estimator : str or regressor, default "gp"
        ``"dummy"`` or None gives random search. Any other model is replaced, with a warning.
    n_random_starts : int, optional
        skopt's deprecated name for ``n_initial_points``.
    n_initial_points : int, default 10
        How many observations to collect before the model takes over.
    initial_point_generator : str or skopt.sampler.InitialPointGenerator, default "random"
        Where those come from: "random", "sobol", "halton", "hammersly", "lhs" or "grid".
    random_state : int or numpy.random.RandomState, optional
        Makes the run repeatable. The initial points are those skopt gives for the same seed,
        apart from any that would repeat results told from an earlier run.
    model_queue_size : int, optional
        The most entries to keep in ``models``.
    space_constraint : callable, optional
        Takes a point and says whether it may be evaluated.
    n_jobs, acq_func, acq_optimizer, acq_func_kwargs, acq_optimizer_kwargs, avoid_duplicates
        Checked as in skopt, then ignored, with a warning if they are away from their defaults.
        With "EIps" or "PIps", tell ``(value, time)`` pairs, and picks weigh the time.

    Attributes
    ----------
    Xi, yi : list
        The points told, and their values.
    models : list
        One model per ``tell`` from the end of the initial points on. Each has
        ``predict(space.transform(points), return_std=False)``.
    space : skopt.Space
    rng : numpy.random.RandomState
    specs : dict
        The constructor's arguments.

    Examples
    --------
    >>> opt = Optimizer([(-2.0, 2.0)], random_state=0)
    >>> for _ in range(4):
    ...     points = opt.ask(n_points=5)
    ...     result = opt.tell(points, [(x - 1) ** 2 for (x,) in points])
    >>> round(result.x[0], 1)
    1.0
    """

    specs: dict[str, Any]
    cache_: dict[tuple[int, str], list[Point]]
    _next_point: Point | None
    _core: TSRSROptimizer | None

    def __init__(
        self,
        dimensions: Any,
        base_estimator: Any = "gp",
        n_random_starts: int | None = None,
        n_initial_points: int = 10,
        initial_point_generator: Any = "random",
        n_jobs: int = 1,
        acq_func: str = "gp_hedge",
        acq_optimizer: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        model_queue_size: int | None = None,
        space_constraint: Callable[[Point], bool] | None = None,
        acq_func_kwargs: dict[str, Any] | None = None,
        acq_optimizer_kwargs: dict[str, Any] | None = None,
        avoid_duplicates: bool = True,
    ) -> None:
        arguments = {k: v for k, v in locals().items() if k not in ("self", "__class__")}
        if space_constraint is None:
            space_constraint = getattr(dimensions, "constraint", None)
        intact = [keep_intact(dimension) for dimension in dimensions]
        if not intact:
            raise ValueError(f"dimensions={dimensions!r} is empty; give at least one dimension.")
        self.rng = check_random_state(random_state)
        adapted = {
            "dimensions": intact,
            "base_estimator": estimator_to_validate(base_estimator, intact, self._draw_seed),
            "random_state": self.rng,
            "space_constraint": space_constraint,
        }
        # skopt checks the arguments, builds the space and draws the initial design.
        super().__init__(**arguments | adapted)
        self.specs = {"args": arguments, "function": "Optimizer"}
        if is_random_search(base_estimator):
            self.base_estimator_ = None
        self._per_second = "ps" in acq_func
        self._has_model = False
        self.start_afresh(model=None)
        self._ignored: set[str] = set()
        self._offered: set[tuple[Any, ...]] = set()  # the initial points handed out
        warn_ignored(arguments, self._ignored)
        warn_overridden(arguments)

    def __getstate__(self) -> dict[str, Any]:
        core: Any = self._core.__getstate__() | {"feasible": []} if self._core else None
        return vars(self) | {"version": 1, "_record": self._record.plain, "_core": core}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" not in state:
            record = legacy.skopt_record(state["_record"])
            state = state | {"version": 1, "_record": record, "_core": None}
        check_version("Optimizer", state, 1)
        self.__dict__.update({"_offered": set()} | state, _record=Record.restored(state["_record"]))
        del self.__dict__["version"]
        if state["_core"]:
            self._core = TSRSROptimizer.__new__(TSRSROptimizer)
            self._core.__setstate__(state["_core"] | {"feasible": self._feasible()})

    def __copy__(self) -> "Optimizer":
        twin = type(self).__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    def ask(self, n_points: int | None = None, strategy: str = "cl_min") -> Any:
        """Return the next point, or a batch of points.

        Asking again before a ``tell`` gives the same answer. The exception, as in skopt, is
        ``ask()`` among the random initial points, which draws anew each time.

        Parameters
        ----------
        n_points : int, optional
            The size of the batch. Without it the result is one point, not a list of points.
        strategy : {"cl_min", "cl_mean", "cl_max"}, default "cl_min"
            Ignored: TS-RSR needs no made-up values.

        Returns
        -------
        list
            One point, or with ``n_points`` a list of points.
        """
        if n_points is None:
            warn_ignored({"strategy": strategy}, self._ignored)
            return self._ask()
        if not isinstance(n_points, int) or n_points < 1:
            raise ValueError(f"n_points should be int > 0, got {n_points!r}.")
        if strategy not in _STRATEGIES:
            raise ValueError(f"strategy should be one of {_STRATEGIES}, got {strategy!r}.")
        warn_ignored({"strategy": strategy}, self._ignored)
        if (n_points, strategy) not in self.cache_:
            rng = np.random.RandomState(self._draw_seed())
            batch: list[Point] = []
            for _ in range(self._initial_left(n_points)):
                batch.append(self._initial_point(batch, rng))
            if len(batch) < n_points:
                batch += self._choose(n_points - len(batch), alongside=batch)
            self.cache_ = {(n_points, strategy): batch}
        return [list(point) for point in self.cache_[n_points, strategy]]

    def tell(self, x: Any, y: Any, fit: bool = True) -> OptimizeResult:
        """Record one observation, or a list of them, and return the result so far.

        Parameters
        ----------
        x : list or list of lists
            A point, or several. They need not have been asked for.
        y : float or list of floats
            Their values. NaN or an infinity marks a failed evaluation.
        fit : bool, default True
            Whether to add an entry to ``models``. Later asks use the observations either way.

        Returns
        -------
        scipy.optimize.OptimizeResult
            The result so far, with skopt's fields.
        """
        refuse_labels("x", x)
        refuse_labels("y", y)
        x, y = read_points(x, self.space), plain(y)
        if is_point_with_tuples(x, self.space.dimensions):
            x, y = [x], [y]
        check_x_in_space(x, self.space)
        self._check_y_is_valid(x, y)
        if not is_2Dlistlike(x):
            x, y = [x], [y]
        if np.ndim(y) == 0 or len(x) != len(y):
            raise ValueError(f"x holds {len(x)} points but y={y!r}; give one value per point.")
        if self._per_second:
            y = [[value, math.log(seconds)] for value, seconds in y]
        self._record_all([*self.Xi, *x], [*self.yi, *y])

        self.Xi.extend(x)
        self.yi.extend(y)
        self._n_initial_points -= len(x)
        self._forget_asks()
        if fit:
            self._add_model()
        return self.get_result()

    def run(self, func: Callable[[Point], Any], n_iter: int = 1) -> OptimizeResult:
        """Ask, evaluate and tell, one point at a time.

        Parameters
        ----------
        func : callable
            Takes a point and returns its value.
        n_iter : int, default 1
            How many points to evaluate.

        Returns
        -------
        scipy.optimize.OptimizeResult
            The result so far, with skopt's fields.
        """
        return skip_failures(super().run(func, n_iter))

    def get_result(self) -> OptimizeResult:
        """Return the result so far. ``x`` and ``fun`` are the best evaluation that succeeded.

        Returns
        -------
        scipy.optimize.OptimizeResult
            With skopt's fields.
        """
        return skip_failures(super().get_result())

    def update_next(self) -> None:
        """Make the next ask choose anew, heeding any change to ``space``, ``Xi`` or ``yi``."""
        names = ("acq_func", "acq_func_kwargs", "acq_optimizer_kwargs")
        warn_ignored({name: getattr(self, name) for name in names}, self._ignored)
        self.start_afresh(self._record.model)

    def copy(self, random_state: int | np.random.RandomState | None = None) -> "Optimizer":
        """Return an independent optimiser with the same observations and its own random state.

        Parameters
        ----------
        random_state : int or numpy.random.RandomState, optional
            The copy's random state.

        Returns
        -------
        Optimizer
            The copy.
        """
        twin = copy(self)
        twin.rng = check_random_state(random_state)
        twin.specs = {**self.specs, "args": {**self.specs["args"], "random_state": random_state}}
        twin.space = skopt.Space(self.space)
        twin.Xi, twin.yi, twin.models = list(self.Xi), list(self.yi), []
        twin._detach()  # noqa: SLF001 (its own class)
        return twin

    def _detach(self) -> None:
        """Stop sharing state with the optimiser that this one is a shallow copy of."""
        self._ignored, self._offered = set(self._ignored), set()
        self.start_afresh(self._record.model)
        if self.Xi:
            self._record_all(self.Xi, self.yi)
            self._add_model()

    def _ask(self) -> Point:
        if self._initial_left(1):
            return self._initial_point([], self.rng)
        if not self._has_model:
            raise RuntimeError(
                "Random evaluations exhausted and no model has been fit. "
                "Call tell with fit=True first, or raise n_initial_points."
            )
        if self._next_point is None:
            (self._next_point,) = self._choose(1, alongside=[])
        return list(self._next_point)

    def _initial_left(self, wanted: int) -> int:
        """Return how many of the next points come from the initial design."""
        if self.base_estimator_ is None:
            return wanted
        return min(wanted, max(self._n_initial_points, 0))

    def _initial_point(self, batch: list[Point], rng: np.random.RandomState) -> Point:
        """Return skopt's own next point, unless it repeats one in a run that resumes another."""
        self._record_all(self.Xi, self.yi)
        translator, told = self._record.translator, self._record.points
        point = self._skopts_point(len(batch), rng)
        if not self._offered.issuperset(tuple(each.values()) for each in told):
            tried = Tried(translator, told + [translator.to_core(each) for each in batch])
            draws = (self.space.rvs(random_state=rng)[0] for _ in range(len(told) + _SPARE_DRAWS))
            new = (each for each in chain([point], draws) if translator.to_core(each) not in tried)
            point = next(new, []) or self._choose(1, alongside=batch)[0]
        self._offered.add(tuple(translator.to_core(point).values()))
        return point

    def _skopts_point(self, ahead: int, rng: np.random.RandomState) -> Point:
        design = self._initial_samples or []
        index = self.n_initial_points_ - self._n_initial_points + ahead
        if index < len(design):
            # The round trip turns numpy's copy of a category back into the user's own.
            translator = self._record.translator
            point = translator.to_user(translator.to_core(design[index]))
            if point in self.space:  # skopt's designs know nothing of the constraint
                return point
        return self.space.rvs(random_state=rng)[0]

    def _choose(self, n: int, alongside: list[Point]) -> list[Point]:
        """Return TS-RSR's n points for a batch that also holds the given ones."""
        core = self._informed_core()
        translator = self._record.translator
        core.reseed(self._draw_seed())
        try:
            if alongside:
                core.add_pending([translator.to_core(point) for point in alongside])
            return [translator.to_user(point) for point in core.ask(n)]
        finally:
            # In skopt an ask promises nothing.
            if core.pending:
                core.cancel(core.pending)

    def _informed_core(self) -> TSRSROptimizer:
        self._record_all(self.Xi, self.yi)
        record = self._record
        if self._core is None:
            self._core = TSRSROptimizer(
                record.translator.dimensions,
                seed=self._draw_seed(),
                n_initial=2,  # the initial design is skopt's; one value alone gives no scale
                model=record.model,
                feasible=self._feasible(),
            )
        n_known = len(self._core.history)
        if n_known < len(record.points):
            costs = [math.exp(y[1]) for y in self.yi[n_known:]] if self._per_second else None
            self._core.tell(record.points[n_known:], record.values[n_known:], cost=costs)
        return self._core

    def _feasible(self) -> list[Callable[[CorePoint], bool]]:
        return [] if self.space.constraint is None else [self._record.translator.is_feasible]

    def _record_all(self, points: list[Point], told: list[Any]) -> None:
        values = [float(y[0] if self._per_second else y) for y in told]
        if len(points) != len(values):
            raise ValueError(
                f"Xi and yi differ in length by {abs(len(points) - len(values))}; edit both alike."
            )
        # Programs edit Xi and yi in place, to take back or correct an observation.
        if not self._record.is_start_of(points, values):
            self.start_afresh(self._record.model)
        self._record.catch_up(points, values)

    def _add_model(self) -> None:
        if self._initial_left(1):
            return
        self._has_model = True
        self.models.append(Surrogate(self._record, len(self.Xi)))
        if self.max_model_queue_size is not None:
            del self.models[: max(len(self.models) - self.max_model_queue_size, 0)]

    def start_afresh(self, model: GaussianProcess | None) -> None:
        """Internal: forget what was fitted, and go on with these settings of the model.

        Parameters
        ----------
        model : tsrsr.GaussianProcess or None
            What to pin.
        """
        self._record = Record(self.space, model)
        self._core = None
        self._forget_asks()

    def _forget_asks(self) -> None:
        self.cache_ = {}
        self._next_point = None

    def _draw_seed(self) -> int:
        return int(self.rng.randint(0, np.iinfo(np.int32).max))
