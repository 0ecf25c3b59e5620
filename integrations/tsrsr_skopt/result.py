"""skopt's result, made to bear failed evaluations."""

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult


class ValuesWithFailures(np.ndarray):
    """``func_vals`` that hold NaN. Minima and sums skip it, as they do in pandas.

    skopt's convergence and regret plots and its ``HollowIterationsStopper`` take running minima
    and sums. In a plain array one failure would end the curves and disarm the stopper.
    """

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **kwargs: Any) -> Any:
        if "out" in kwargs:
            kwargs["out"] = tuple(map(_plain, kwargs["out"]))
        operation = getattr(np.fmin if ufunc is np.minimum else ufunc, method)
        result = operation(*map(_plain, inputs), **kwargs)
        is_regret = ufunc is np.subtract and isinstance(result, np.ndarray)
        return result.view(ValuesWithFailures) if is_regret else result

    def __repr__(self) -> str:
        return repr(_plain(self))

    def sum(self, *args: Any, **kwargs: Any) -> Any:
        """Add up the values, without the failures.

        Parameters
        ----------
        *args, **kwargs
            numpy's own arguments.

        Returns
        -------
        float
            The sum.
        """
        return np.nansum(_plain(self), *args, **kwargs)

    def argmin(self, *args: Any, **kwargs: Any) -> Any:
        """Find the least value that is no failure.

        Parameters
        ----------
        *args, **kwargs
            numpy's own arguments.

        Returns
        -------
        int
            Its position.
        """
        return np.where(np.isnan(self), np.inf, _plain(self)).argmin(*args, **kwargs)


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, ValuesWithFailures) else value


def skip_failures(result: OptimizeResult) -> OptimizeResult:
    """Point ``x`` and ``fun`` at the best evaluation that succeeded, if any did."""
    values = np.asarray(result.func_vals, dtype=float)
    succeeded = np.isfinite(values)
    if succeeded.any() and not succeeded.all():
        best = np.where(succeeded, values, np.inf).argmin()
        result.x, result.fun = result.x_iters[best], values[best]
    if np.isnan(values).any():
        result.func_vals = values.view(ValuesWithFailures)
    return result
