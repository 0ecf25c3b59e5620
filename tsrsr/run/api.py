"""`minimize`: its arguments and their checks."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from numbers import Integral, Real
from typing import Any, Literal

from scipy.optimize import OptimizeResult

from tsrsr.optimizer import TSRSROptimizer
from tsrsr.run.loop import Run, Settings
from tsrsr.run.workers import choose_workers


def minimize(
    func: Callable[[Any], Any],
    space: Any,
    *,
    n_calls: int | None = 100,
    batch_size: int | None = None,
    n_jobs: int | None = None,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    direction: str | Sequence[str] = "minimize",
    progress: bool = True,
    callback: Callable[[OptimizeResult], Any] | None = None,
    max_time: float | None = None,
    target: float | None = None,
    on_error: Literal["record", "raise"] = "record",
    **options: Any,
) -> OptimizeResult:
    """Optimise `func` over `space`, serially or on several workers.

    Parameters
    ----------
    func : callable
        ``func(point)`` gets a dict for a named space and a 1-D array otherwise. It returns a
        number, one number per objective, or a dict of `TSRSROptimizer.tell`'s arguments for that
        point: ``"y"`` and optionally ``"constraints"`` and ``"noise_std"``.
    space : list, dict or Pool
        As for `TSRSROptimizer`.
    n_calls : int or None
        The number of evaluations, counting failed ones and those already in the journal. None
        sets no limit.
    batch_size : int, optional
        Work in rounds of this many points. Without it, each worker gets a new point as soon as it
        is free.
    n_jobs : int, optional
        The number of local worker processes; -1 is one per core. By default, and with 1, `func`
        runs in this process. With `executor`, the number of evaluations to keep running on it.
    executor : concurrent.futures.Executor, optional
        Where to run `func`, such as Dask's ``client.get_executor()``. It is left open.
    journal : path, optional
        A file that keeps the run. If it exists the run resumes, starting with the points that
        were in flight.
    seed : int, optional
        Makes a serial run, or one in rounds, repeatable.
    direction : {"minimize", "maximize"} or a list of them, one per objective
    progress : bool
        Show a bar with the best value in a terminal or a notebook. Redirected output gets none.
    callback : callable, optional
        ``callback(result)`` is called after each evaluation with the result so far. That
        evaluation is its ``latest``. It stops the run by returning True or raising StopIteration.
    max_time : float, optional
        Start no evaluation later than this many seconds into the call.
    target : float, optional
        Stop once the best value is at least this good.
    on_error : {"record", "raise"}
        What an exception in `func` or a dead worker leads to: a failed evaluation with its
        message, or that exception.
    **options
        Further options of `TSRSROptimizer`, such as `n_initial`, `model` or `feasible`.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``x`` and ``fun`` are the best point and its value, or None and NaN if there is none. With
        several objectives they are the points and values of the Pareto front. ``nfev`` and
        ``n_failed`` count evaluations, ``message`` says why the run ended, and ``success`` is
        false after Ctrl-C or without a best point. ``optimizer`` has the history and the model.

    Notes
    -----
    Every stop waits for the evaluations that are running, except Ctrl-C, which ends the local
    workers and returns what has finished. An exception that ends a run has the result so far as
    its ``partial_result``.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], n_calls=20, seed=0)
    >>> round(float(result.x[0]), 1)
    1.0
    """
    if not callable(func):
        raise TypeError(f"func must be a function of one point; got {func!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the result so far; got {callback!r}.")
    if executor is not None:
        _check_executor(executor)
    if on_error not in ("record", "raise"):
        raise ValueError(f"on_error must be 'record' or 'raise'; got {on_error!r}.")
    if target is not None and not isinstance(direction, str) and len(direction) > 1:
        raise ValueError("target needs a single objective. With several, stop from a callback.")
    n_jobs = _integer("n_jobs", n_jobs, least=None)
    if n_jobs == 0:
        raise ValueError("n_jobs must be a number of workers, or -1 for one per core; got 0.")
    settings = Settings(
        n_calls=_integer("n_calls", n_calls, least=1),
        batch_size=_integer("batch_size", batch_size, least=1),
        max_time=_number("max_time", max_time, least=0),
        target=_number("target", target, least=-math.inf),
        callback=callback,
        raise_errors=on_error == "raise",
        progress=progress,
    )
    with closing(choose_workers(func, n_jobs, executor, settings.batch_size)) as workers:
        optimizer = TSRSROptimizer(
            space, direction=direction, seed=seed, journal=journal, **options
        )
        with (
            optimizer.internals.journal.reserved() if optimizer.internals.journal else nullcontext()
        ):
            return Run(optimizer, workers, settings).execute()


def _check_executor(executor: Any) -> None:
    if hasattr(executor, "get_executor"):
        raise TypeError("executor is a Dask client; pass executor=client.get_executor().")
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as ThreadPoolExecutor(4); "
            f"got {executor!r}."
        )


def _integer(name: str, value: Any, *, least: int | None) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}.")
    if least is not None and int(value) < least:
        raise ValueError(f"{name} must be at least {least}; got {value!r}.")
    return int(value)


def _number(name: str, value: Any, *, least: float) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or math.isnan(value):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    if value < least:
        raise ValueError(f"{name} must be at least {least}; got {value!r}.")
    return float(value)
