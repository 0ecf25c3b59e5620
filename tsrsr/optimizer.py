"""The public optimiser: signatures and their documentation. `Campaign` does the work."""

import copy
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from tsrsr import legacy, pickles
from tsrsr.campaign import Campaign
from tsrsr.gp.settings import GaussianProcess
from tsrsr.history.observations import Observation
from tsrsr.reading.options import Options, read_directions
from tsrsr.space import make_space
from tsrsr.space.dimensions import Dimension
from tsrsr.support.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


class TSRSROptimizer:
    """Batch Bayesian optimisation by TS-RSR: ``ask`` for points, then ``tell`` their values.

    Parameters
    ----------
    space : list, dict or Pool
        A list of ``(low, high)`` pairs is a box, and its points are rows of a float array. A dict
        maps names to pairs, ``Real``, ``Integer`` or ``Categorical``, and its points are dicts.
    direction : {"minimize", "maximize"}, or a list with one for each objective
    seed : int, optional
        The same seed and the same calls give the same suggestions.
    n_initial : int, optional
        Size of the initial design, toward which told and pending points count. The default is
        twice the number of parameters plus 4, and at most 12.
    initial_design : {"sobol", "random", "max_variance"}
    model : GaussianProcess, optional
        Pins parts of the model.
    feasible : callable, optional
        A known constraint. It gets one point, and no point it refuses is ever suggested.
    conditions : dict, optional
        ``{"C": {"kind": ["svm"]}}`` makes ``C`` exist only where ``kind`` is ``"svm"``. For a
        numeric parent, a ``Real`` or ``Integer`` range can take the list's place.
    restarts : bool
        Whether to search other basins once the best one is solved. False is the plain rule.
    journal : path, optional
        A file to which every change is written before the call returns. If it exists, the run
        resumes from it. Pickles and copies of the optimiser don't write to it.

    Examples
    --------
    >>> opt = TSRSROptimizer([(-5, 5), (-5, 5)], seed=0)
    >>> for _ in range(8):
    ...     X = opt.ask(n=4)
    ...     opt.tell(X, ((X - 1) ** 2).sum(axis=1))
    >>> opt.best.y < 0.01
    True
    """

    internals: Campaign  # for this package's own modules, and not part of the API

    def __init__(
        self,
        space: Any,
        *,
        direction: str | Sequence[str] = "minimize",
        seed: int | None = None,
        n_initial: int | None = None,
        initial_design: str = "sobol",
        model: GaussianProcess | None = None,
        feasible: Callable[[Any], bool] | None = None,
        conditions: Mapping[str, Mapping[str, Any]] | None = None,
        restarts: bool = True,
        journal: str | PathLike[str] | None = None,
    ):
        if feasible is not None and not callable(feasible):
            raise TypeError(f"feasible must be a function of one point, got {feasible!r}.")
        chosen = Options(seed, n_initial, initial_design, model, restarts, feasible is not None)
        self.internals = Campaign(
            make_space(space, conditions), read_directions(direction), chosen, feasible
        )
        if journal is not None:
            self.internals.open_journal(journal, chosen)

    @classmethod
    def load(
        cls, path: str | PathLike[str], *, feasible: Callable[[Any], bool] | None = None
    ) -> "TSRSROptimizer":
        """Resume from a journal, or from a file written by ``save``, and go on writing to it.

        Loading changes nothing, so it can also be used to look at a run that is going on.

        Parameters
        ----------
        path : path
        feasible : callable, optional
            The run's known constraint, if it had one. A journal can't store a function.
        """
        optimizer = cls.__new__(cls)
        optimizer.internals = Campaign.load(path, feasible)
        return optimizer

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole state as a journal, atomically, in place of any file at ``path``.

        Later changes are not written there, unless it is this optimiser's own journal.
        """
        self.internals.save(path)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.internals.describe()}>"

    def __getstate__(self) -> dict[str, Any]:
        return pickles.portable(self._state())

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state if "version" in state else legacy.optimizer_state(state)
        vars(self).update(state["attributes"], internals=pickles.campaign_of(state))

    def __deepcopy__(self, memo: dict[int, Any]) -> "TSRSROptimizer":
        twin = memo[id(self)] = type(self).__new__(type(self))
        twin.__setstate__(copy.deepcopy(self._state(), memo))
        return twin

    def _state(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if name != "internals"}
        return pickles.state_of(self.internals) | {"attributes": own}

    def ask(self, n: int = 1, *, fixed: Mapping[str, Any] | None = None) -> Any:
        """Suggest ``n`` points, which are pending until they are told or cancelled.

        Parameters
        ----------
        n : int
        fixed : dict, optional
            Parameters to hold, in this ask, at a value or within a ``Real`` or ``Integer`` range.

        Returns
        -------
        ndarray of shape (n, d), or a list of dicts for a named space
        """
        return self.internals.ask(n, fixed)

    def tell(self, X: Any, y: Any, *, noise_std: Any = None, constraints: Any = None) -> None:
        """Record results: in any order, for any subset, also for points never asked.

        If anything is wrong with the input, nothing of the call is stored.

        Parameters
        ----------
        X : one point or several
            Lists, arrays, dicts, or pandas objects, whose columns are matched by name.
        y : float, or array_like of shape (n,) or (n, objectives)
            NaN, ±inf or None marks a failed evaluation.
        noise_std : float or array_like, optional
            The known standard deviation of each value's noise.
        constraints : array_like of shape (n, k), optional
            Measured constraints. A point is feasible where all are at or below 0.
        """
        self.internals.tell(X, y, noise_std, constraints)

    def add_pending(self, X: Any) -> None:
        """Mark points as being evaluated elsewhere, so that asks keep away from them."""
        self.internals.add_pending(X)

    def cancel(self, X: Any) -> None:
        """Give up pending points that will never be told."""
        self.internals.cancel(X)

    def reseed(self, seed: int | None) -> None:
        """Draw later suggestions from this seed, for example in each copy of an optimiser."""
        self.internals.reseed(seed)

    @property
    def direction(self) -> str | list[str]:
        """``"minimize"`` or ``"maximize"``, or a list of them for several objectives."""
        directions = self.internals.directions
        return directions[0] if len(directions) == 1 else list(directions)

    @property
    def dimensions(self) -> dict[str, Dimension]:
        """The parameters by name. Those of a box are x0, x1, and so on."""
        return dict(self.internals.space.dimensions)

    @property
    def pending(self) -> Any:
        """The points asked and not yet told, in the form that ``ask`` gives."""
        return self.internals.pending()

    @property
    def history(self) -> list[Observation]:
        """Every observation told, in order."""
        return self.internals.observations()

    @property
    def best(self) -> Observation | None:
        """The best feasible observation, or None while there is none."""
        self._require_one_objective("best")
        return next(iter(self.pareto_front), None)

    @property
    def pareto_front(self) -> list[Observation]:
        """The feasible observations that no other one dominates, in the order told."""
        return self.internals.pareto_front()

    def recommend(self) -> Observation | None:
        """The feasible observed point with the best posterior mean, which is its ``y``.

        With a noisy objective, ``best`` is partly luck and this is the better choice. It is None
        while there is no feasible observation.
        """
        self._require_one_objective("recommend()")
        return self.internals.recommend()

    def predict(self, X: Any) -> tuple[Array, Array]:
        """The model's mean and standard deviation of the noise-free objective, in your units.

        Both have shape (n,), or (n, objectives) with several objectives.
        """
        return self.internals.predict(X)

    def to_dataframe(self) -> "pd.DataFrame":
        """The history as a pandas table: the parameters, ``value``, ``failed`` and ``error``.

        Several objectives are ``value_0``, ``value_1`` and so on. ``noise_std``, ``constraint_0``
        … and ``feasible`` appear if they were told. A name that a parameter has taken gets a
        trailing underscore. Inactive parameters are missing values.
        """
        return self.internals.to_dataframe()

    def _require_one_objective(self, name: str) -> None:
        if not isinstance(self.direction, str):
            raise ValueError(
                f"{name} needs one objective, but direction={self.direction!r}. Use pareto_front."
            )
