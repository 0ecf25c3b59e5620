"""`minimize`: its signature and documentation."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from typing import Any, Literal

from scipy.optimize import OptimizeResult

from tsrsr.history.targets import Direction
from tsrsr.optimizer import TSRSROptimizer
from tsrsr.reading.options import read_directions
from tsrsr.run import starts
from tsrsr.run.loop import Run
from tsrsr.run.settings import Default, Settings
from tsrsr.run.termination import Termination
from tsrsr.run.workers import choose_workers

_N_CALLS = Default(100)


def minimize(
    func: Callable[[Any], Any],
    space: Any,
    *,
    n_calls: int | None = _N_CALLS,
    n_steps: int | None = None,
    x0: Any = None,
    fixed: Mapping[str, Any] | None = None,
    same: str | Sequence[str] | None = None,
    batch_size: int | None = None,
    n_jobs: int | None = None,
    executor: Executor | None = None,
    journal: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    direction: Direction | Sequence[Direction] = "minimize",
    progress: bool = True,
    callback: Callable[[OptimizeResult], Any] | None = None,
    max_time: float | None = None,
    target: float | None = None,
    tol: float | None = None,
    cost: Literal["time"] | None = None,
    timeout: float | None = None,
    retries: int = 0,
    on_error: Literal["record", "raise"] = "record",
    **options: Any,
) -> OptimizeResult:
    """Optimise `func` over `space`, serially or on several workers.

    Parameters
    ----------
    func : callable
        ``func(point)`` gets a dict for a named space and a 1-D array otherwise. It returns a
        number, one number per objective, or a dict of `TSRSROptimizer.tell`'s arguments for that
        point: ``"y"`` and optionally ``"constraints"``, ``"noise_std"`` and ``"cost"``. If it
        is a generator, each yield is a step of a training and the last is the result. A poor
        training is stopped early.
    space : list, dict or Pool
        As for `TSRSROptimizer`.
    n_calls : int or None
        The number of evaluations, counting failed and stopped ones and those already in the
        journal. None sets no limit, and is the default when `n_steps` is given.
    n_steps : int, optional
        Start no evaluation once the ended ones, the journal's included, have made this many steps.
    x0 : one point or several, optional
        Points to try first, in any form that `TSRSROptimizer.tell` takes. Those already in the
        journal are not tried again. A dict may leave parameters out.
    fixed : dict, optional
        Parameters to hold in every new point, as in `TSRSROptimizer.ask`.
    same : list of str, optional
        Parameters that have one value in each round. It needs `batch_size`.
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
    direction : {"minimize", "maximize"} or CloseTo, or a list of them, one per objective
        What counts as better.
    progress : bool
        Show a bar with the best value in a terminal or a notebook. Redirected output gets none.
    callback : callable, optional
        ``callback(result)`` is called after each evaluation with the result so far. That
        evaluation is its ``latest``. It stops the run by returning True or raising StopIteration.
    max_time : float, optional
        Start no evaluation later than this many seconds into the call.
    target : float, optional
        Stop once the best value is at least this good.
    tol : float, optional
        Stop once `TSRSROptimizer.possible_gain` is below this.
    cost : "time", optional
        Weigh how long each evaluation takes. Times vary, so a seed no longer repeats the run.
    timeout : float, optional
        Kill an evaluation and its child processes after this many seconds, as a failure. `func`
        then runs in a worker process even without `n_jobs`. Not for an `executor`.
    retries : int
        How many more times to try a point where `func` raised or its worker died.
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
    workers and returns what has finished, and SIGTERM, which then ends the process. If `func`
    raises even at points that worked before, that exception ends the run and the points stay
    pending. An exception that ends a run has the result so far as its ``partial_result``.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], n_calls=20, seed=0)
    >>> round(float(result.x[0]), 1)
    1.0
    """
    if not callable(func):
        raise TypeError(f"func must be a function of one point; got {func!r}.")
    settings = Settings(
        n_calls=n_calls,
        n_steps=n_steps,
        batch_size=batch_size,
        n_jobs=n_jobs,
        executor=executor,
        max_time=max_time,
        timeout=timeout,
        retries=retries,
        target=target,
        tol=tol,
        cost=cost,
        fixed=fixed,
        same=same,
        callback=callback,
        on_error=on_error,
        progress=progress,
    )
    settings.check_objectives(read_directions(direction))
    whole = None
    if any(each is not None for each in (x0, fixed, same)):
        # On a spare optimiser, so that a mistake leaves no journal behind.
        spare = TSRSROptimizer(space, direction=direction, **options)
        whole, x0 = starts.checked(spare, x0, settings)
    with Termination(executor) as termination, closing(choose_workers(func, settings)) as workers:
        optimizer = TSRSROptimizer(
            space, direction=direction, seed=seed, x0=x0, journal=journal, **options
        )
        file = optimizer.internals.journal
        with file.reserved() if file else nullcontext():
            first = starts.first_points(optimizer, whole)
            return Run(optimizer, workers, settings, termination, first).execute()
