"""skopt's ``gp_minimize``."""

import math
import warnings
from collections.abc import Callable, Iterable
from numbers import Integral, Number, Real
from typing import Any

import numpy as np
from joblib import effective_n_jobs
from scipy.optimize import OptimizeResult
from sklearn.utils import check_random_state
from skopt import Space
from skopt.callbacks import VerboseCallback, check_callback
from skopt.utils import check_x_in_space, eval_callbacks, normalize_dimensions

from tsrsr import GaussianProcess
from tsrsr.run.evaluation import plain
from tsrsr_skopt.categories import is_point_with_tuples, keep_intact
from tsrsr_skopt.evaluation import evaluate
from tsrsr_skopt.ignored import warn_overridden, warn_unused
from tsrsr_skopt.optimizer import Optimizer
from tsrsr_skopt.space import Point
from tsrsr_skopt.told import read_points, refuse_labels


def gp_minimize(
    func: Callable[[Point], Any],
    dimensions: Any,
    base_estimator: Any = None,
    n_calls: int = 100,
    n_random_starts: int | None = None,
    n_initial_points: int = 10,
    initial_point_generator: Any = "random",
    acq_func: str = "gp_hedge",
    acq_optimizer: str = "auto",
    x0: Any = None,
    y0: Any = None,
    random_state: int | np.random.RandomState | None = None,
    verbose: bool = False,
    callback: Any = None,
    n_points: int = 10000,
    n_restarts_optimizer: int = 5,
    xi: float = 0.01,
    kappa: float = 1.96,
    noise: float | str | None = "gaussian",
    n_jobs: int | None = 1,
    model_queue_size: int | None = None,
    space_constraint: Callable[[Point], bool] | None = None,
    *,
    batch_size: int = 1,
) -> OptimizeResult:
    """Minimise a function, as ``skopt.gp_minimize`` does, with TS-RSR choosing the points.

    Parameters
    ----------
    func : callable
        Takes a list of values and returns a number. NaN or an infinity marks a failure.
    dimensions : list or skopt.Space
        The search space, in any form that skopt takes. Categories may be tuples.
    n_calls : int, default 100
        How many times to call ``func``, the calls at ``x0`` included.
    x0 : list or list of lists, optional
        Points to start from, on top of the ``n_initial_points``.
    y0 : float or list of floats, optional
        Their values. Without it they are evaluated.
    verbose : bool, default False
        Whether to print skopt's report of each call.
    callback : callable or list of callables, optional
        Called with the result so far after ``x0`` and after each later evaluation. Returning
        True ends the run; evaluations already running are finished and recorded.
    noise : float or "gaussian", default "gaussian"
        The variance of the observation noise, in the objective's units. "gaussian" learns it.
    n_jobs : int, default 1
        How many points of a batch joblib evaluates at once; -1 is one per core.
    batch_size : int, default 1
        How many points to choose at a time.
    n_random_starts, n_initial_points, initial_point_generator, random_state
        See `Optimizer`.
    model_queue_size, space_constraint
        See `Optimizer`.
    base_estimator, acq_func, acq_optimizer, n_points, n_restarts_optimizer, xi, kappa
        Ignored, with a warning if they are away from their defaults.

    Returns
    -------
    scipy.optimize.OptimizeResult
        With skopt's fields: ``x``, ``fun``, ``x_iters``, ``func_vals``, ``models``, ``space``,
        ``random_state`` and ``specs``.

    Examples
    --------
    >>> result = gp_minimize(lambda x: (x[0] - 1) ** 2, [(-2.0, 2.0)], n_calls=20, random_state=0)
    >>> round(result.x[0], 1)
    1.0
    """
    arguments = dict(locals())
    if not isinstance(batch_size, Integral) or batch_size < 1:
        raise ValueError(f"batch_size should be an int > 0, got {batch_size!r}.")
    workers = min(effective_n_jobs(n_jobs), batch_size)
    if batch_size == 1 and n_jobs not in (None, 1):
        warn_unused("n_jobs", n_jobs, "it evaluates a batch side by side, so set batch_size too")
    warn_overridden(arguments)
    model = _model_with(noise)
    if n_random_starts is not None:
        warnings.warn(
            "n_random_starts is deprecated, and overrides n_initial_points. Set only the latter.",
            DeprecationWarning,
            stacklevel=2,
        )
        n_initial_points = n_random_starts
    space = normalize_dimensions([keep_intact(dimension) for dimension in dimensions])
    space.constraint = space_constraint or getattr(dimensions, "constraint", None)
    x0, y0 = _starting_data(x0, y0, space)
    calls_at_x0 = len(x0) if y0 is None else 0
    if n_initial_points <= 0 and not x0:
        raise ValueError(
            f"Either set `n_initial_points` > 0, or provide `x0`; got {n_initial_points} and none."
        )
    if n_calls < n_initial_points + calls_at_x0:
        raise ValueError(
            f"Expected `n_calls` >= {n_initial_points + calls_at_x0}, got {n_calls}. "
            "Raise it, or lower n_initial_points."
        )

    optimizer = Optimizer(
        space,
        "gp" if base_estimator is None else base_estimator,
        n_initial_points=n_initial_points + len(x0),
        initial_point_generator=initial_point_generator,
        acq_func=acq_func,
        acq_optimizer=acq_optimizer,
        random_state=check_random_state(random_state),
        model_queue_size=model_queue_size,
        space_constraint=space_constraint,
        acq_func_kwargs={"xi": xi, "kappa": kappa},
        acq_optimizer_kwargs={"n_points": n_points, "n_restarts_optimizer": n_restarts_optimizer},
    )
    optimizer.start_afresh(model)
    optimizer.specs = _specs(arguments | {"dimensions": space, "random_state": optimizer.rng})
    check_x_in_space(x0, optimizer.space)
    callbacks = list(check_callback(callback))
    if verbose:
        callbacks.append(VerboseCallback(n_calls, n_init=calls_at_x0, n_random=n_initial_points))

    stop = False
    if x0:
        if y0 is None:
            y0 = [value for _, value in evaluate(func, x0, workers)]
        stop = eval_callbacks(callbacks, optimizer.tell(x0, y0))
    calls_left = n_calls - calls_at_x0
    while calls_left > 0 and not stop:
        size = int(min(batch_size, calls_left))
        batch = [optimizer.ask()] if batch_size == 1 else optimizer.ask(size)
        for point, value in evaluate(func, batch, workers):
            stop = eval_callbacks(callbacks, optimizer.tell(point, value)) or stop
            if stop and workers == 1:
                break
        calls_left -= size
    return optimizer.get_result()


def _model_with(noise: Any) -> GaussianProcess | None:
    if isinstance(noise, str) and noise == "gaussian":
        return None
    variance = 0.0 if noise is None else noise
    if not isinstance(variance, Real) or not 0 <= float(variance) < math.inf:
        raise ValueError(f"expected noise to be 'gaussian' or a variance >= 0, got {noise!r}.")
    return GaussianProcess(noise_std=math.sqrt(variance))


def _starting_data(x0: Any, y0: Any, space: Space) -> tuple[list[Point], list[Any] | None]:
    """Return x0 and y0 as lists, checked before anything is evaluated."""
    refuse_labels("x0", x0)
    if getattr(y0, "ndim", None) != 1:  # A column has the only order that a list x0 can mean.
        refuse_labels("y0", y0)
    y0 = plain(y0)
    if x0 is None or len(x0) == 0:
        if y0 is not None and np.size(y0):
            warn_unused("y0", y0, "x0 has no points for these values")
        return [], None
    if not isinstance(x0[0], list | tuple) or is_point_with_tuples(x0, space.dimensions):
        x0 = [x0]
    if not isinstance(x0, list):
        raise ValueError(f"`x0` should be a list, but got {type(x0)}.")
    for point in x0:
        if len(point) != space.n_dims:
            raise RuntimeError(
                f"x0 and the space use inconsistent dimensions: {point!r} should hold "
                f"{space.n_dims} values."
            )
        if not isinstance(point, list | tuple):
            raise ValueError(f"`x0` should hold lists, but got {point!r}; use tolist().")
    x0 = read_points(x0, space)
    if y0 is None:
        return x0, None
    if not isinstance(y0, Number | Iterable):
        raise ValueError(f"`y0` should be an iterable or a scalar, got {type(y0)}.")
    y0 = list(y0) if isinstance(y0, Iterable) else [y0]
    if len(x0) != len(y0):
        raise ValueError(f"`x0` and `y0` should have the same length, got {len(x0)} and {len(y0)}.")
    return x0, y0


def _specs(arguments: dict[str, Any]) -> dict[str, Any]:
    """Return skopt's record of the call, plus the two arguments it lacks where they were set."""
    for name, default in (("noise", "gaussian"), ("batch_size", 1)):
        if arguments[name] == default:
            del arguments[name]
    return {"args": arguments, "function": "base_minimize"}
