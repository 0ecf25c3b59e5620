"""The public optimiser: signatures and their documentation. `Campaign` and `View` do the work."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from tsrsr import legacy, notebook, pickles
from tsrsr.campaign import Campaign, View, corrections
from tsrsr.campaign.asking import check_starts
from tsrsr.gp.settings import GaussianProcess
from tsrsr.history.observations import Observation, Suspect
from tsrsr.history.targets import Direction
from tsrsr.reading.options import Options, read_directions, read_feasible
from tsrsr.reading.starts import read_starts
from tsrsr.space import make_space
from tsrsr.space.dimensions import Dimension
from tsrsr.support.arrays import Array
from tsrsr.support.warn import warn

if TYPE_CHECKING:
    import pandas as pd

_UNCHANGED: Any = ...  # for arguments of which None is a value


def _named(**arguments: Any) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not _UNCHANGED}


class TSRSROptimizer:
    """Batch Bayesian optimisation by TS-RSR: ``ask`` for points, then ``tell`` their values.

    Parameters
    ----------
    space : list, dict or Pool
        A list of ``(low, high)`` pairs is a box, and its points are rows of a float array. A dict
        maps names to pairs, ``Real``, ``Integer``, ``Ordinal`` or ``Categorical``, and its points
        are dicts.
    direction : {"minimize", "maximize"} or CloseTo, or a list with one for each objective
        What counts as better.
    seed : int, optional
        The same seed and the same calls give the same suggestions.
    x0 : one point or several, optional
        What you use today. These are asked first, unless they have been run already. The design
        fills in the parameters that a point leaves out.
    n_initial : int, optional
        Size of the initial design, toward which told and pending points count. The default is 5.
    initial_design : {"sobol", "random", "max_variance"}
        How the first points are spread.
    model : GaussianProcess, optional
        Pins parts of the model.
    feasible : str, AtMost, Never, callable, or a list of them, optional
        What every suggestion keeps: a linear restriction such as ``"a + b + c == 1"``, an
        ``AtMost``, a ``Never``, or a function that says whether one point is allowed.
    conditions : dict, optional
        ``{"C": {"kind": ["svm"]}}`` makes ``C`` exist only where ``kind`` is ``"svm"``. For a
        numeric parent, a ``Real`` or ``Integer`` range can take the list's place.
    restarts : bool
        Whether to search other basins once the best one is solved. False is the plain rule.
    replicates : bool
        Whether a point that was told may be suggested again, once the results show noise.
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

    internals: Campaign  # for this package's modules that change a run; not part of the API

    def __init__(
        self,
        space: Any,
        *,
        direction: Direction | Sequence[Direction] = "minimize",
        seed: int | None = None,
        x0: Any = None,
        n_initial: int | None = None,
        initial_design: str = "sobol",
        model: GaussianProcess | None = None,
        feasible: Any = None,
        conditions: Mapping[str, Mapping[str, Any]] | None = None,
        restarts: bool = True,
        replicates: bool = False,
        journal: str | PathLike[str] | None = None,
    ):
        restrictions, functions = read_feasible(feasible)
        chosen = Options(seed, n_initial, initial_design, model, restarts, bool(functions))
        space = make_space(space, conditions, restrictions)
        chosen = replace(chosen, replicates=replicates, x0=read_starts(space, x0))
        self.internals = Campaign(space, read_directions(direction), chosen, functions)
        check_starts(self.internals)
        if journal is not None:
            self.internals.open_journal(journal, chosen)

    @classmethod
    def load(cls, path: str | PathLike[str], *, feasible: Any = None) -> "TSRSROptimizer":
        """Resume from a journal, or from a file written by ``save``, and go on writing to it.

        Loading changes nothing, so it can also be used to look at a run that is going on.

        Parameters
        ----------
        path : str or path
            The journal.
        feasible : callable or list, optional
            The run's ``feasible`` functions, if it had any. A journal stores all but those.

        Returns
        -------
        TSRSROptimizer
            With the journal's space, options, results and pending points.
        """
        optimizer = cls.__new__(cls)
        optimizer.internals = Campaign.load(path, feasible)
        return optimizer

    @classmethod
    def from_table(
        cls,
        table: Any,
        space: Any,
        *,
        objective: str | Sequence[str] | Mapping[str, Sequence[str]],
        constraints: str | Sequence[str] | None = None,
        noise_std: str | Sequence[str] | None = None,
        cost: str | None = None,
        words: Mapping[str, float | str] | None = None,
        sheet: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        allow_outside: bool = False,
        **options: Any,
    ) -> "TSRSROptimizer":
        """An optimiser that knows a table's rows. An empty result is pending, "failed" a failure.

        Parameters
        ----------
        table : DataFrame, or the path of a CSV, TSV or .xlsx file
            It has a column for each parameter. Files need the ``sheets`` extra.
        space : list, dict or Pool
            As for the constructor.
        objective, constraints, noise_std : str or list of str
            The columns that hold ``tell``'s ``y``, ``constraints`` and ``noise_std``. Columns of
            replicates are given as ``objective={"yield": ["yield 1", "yield 2"]}``.
        cost : str, optional
            The column that holds ``tell``'s ``cost``. It may be a parameter's.
        words : dict, optional
            What words in result cells stand for: a number, "skip", "failed" or "pending".
        sheet, encoding, decimal : str, optional
            A workbook's sheet, and a text file's encoding and decimal mark, if they are unclear.
        allow_outside : bool
            Whether to learn from rows outside the space.
        **options
            The constructor's. One ``direction`` serves all the objectives.

        Returns
        -------
        TSRSROptimizer
            Its history has the table's rows, in order.
        """
        from tsrsr.sheets.table import fill

        optimizer, direction = cls.__new__(cls), options.pop("direction", "minimize")

        def make_campaign(n_objectives: int) -> Campaign:
            directions = (
                [direction] * n_objectives if isinstance(direction, Direction) else direction
            )
            cls.__init__(optimizer, space, direction=directions, **options)
            return optimizer.internals

        columns: dict[str, Any] = {"constraints": constraints, "noise_std": noise_std, "cost": cost}
        form: dict[str, Any] = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
        fill(
            make_campaign,
            table,
            objective,
            **columns,
            **form,
            words=words,
            allow_outside=allow_outside,
        )
        return optimizer

    def save(self, path: str | PathLike[str]) -> None:
        """Write the whole state as a journal, atomically, in place of any file at ``path``.

        Later changes are not written there, unless it is this optimiser's own journal.

        Parameters
        ----------
        path : str or path
            The file to write, which ``load`` opens.
        """
        self.internals.save(path)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {view_of(self).describe()}>"

    def _repr_html_(self) -> str:
        return notebook.summary_html(view_of(self), type(self).__name__)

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

    def ask(
        self,
        n: int = 1,
        *,
        fixed: Mapping[str, Any] | None = None,
        same: str | Sequence[str] | None = None,
        as_frame: bool = False,
    ) -> Any:
        """Suggest ``n`` points, which are pending until they are told or cancelled.

        Parameters
        ----------
        n : int
            The size of the batch, up to 5,000.
        fixed : dict, optional
            Parameters to hold, in this ask, at a value or within whatever a space takes.
        same : list of str, optional
            Parameters that have one value in the whole batch, which is chosen with the rest.
        as_frame : bool
            Give a DataFrame. The rows of a ``Pool`` keep their index.

        Returns
        -------
        ndarray, list of dict or DataFrame
            An array of shape (n, d) for a box, and dicts for a named space.
        """
        return self.internals.ask(n, fixed, same=same, as_frame=as_frame)

    def tell(
        self,
        X: Any,
        y: Any,
        *,
        noise_std: Any = None,
        constraints: Any = None,
        cost: Any = None,
        allow_outside: bool = False,
    ) -> None:
        """Record results: in any order, for any subset, also for points never asked.

        If anything is wrong with the input, nothing of the call is stored.

        Parameters
        ----------
        X : one point or several
            Lists, arrays, dicts, or pandas objects, which are matched by their labels.
        y : float, or array_like of shape (n,) or (n, objectives)
            NaN, ±inf or None marks a failed evaluation. Among several objectives, NaN or None
            marks one that was not measured.
        noise_std : float or array_like, optional
            The known standard deviation of each value's noise.
        constraints : array_like of shape (n, k), optional
            Measured constraints. A point is feasible where all are at or below 0.
        cost : float or array_like, optional
            What each evaluation cost, in any positive unit. Once costs differ, picks weigh them.
        allow_outside : bool
            Take points outside the space too. They are learned from, and can't be ``best``.
        """
        self.internals.tell(X, y, noise_std, constraints, allow_outside, cost)

    def report(self, x: Any, value: float, step: float) -> None:
        """Record an intermediate value of a pending run, such as an epoch's loss.

        Parameters
        ----------
        x : point
            A pending point, as ``ask`` gave it.
        value : float
            The value at this step. NaN is a step without one.
        step : float
            Steps may be uneven. One that comes again replaces the curve from there on.
        """
        self.internals.report(x, [value], [step], is_one_step=True)

    def should_stop(self, x: Any) -> bool:
        """Judge a pending run by its reports.

        Parameters
        ----------
        x : point
            A pending point, as ``ask`` gave it.

        Returns
        -------
        bool
            True if the rest is not worth its cost. The run stays pending until you call ``stop`` or
            ``tell``.
        """
        return self.internals.should_stop(x)

    def stop(self, x: Any) -> None:
        """End a pending run early. The model learns from its curve; it is no failure.

        Parameters
        ----------
        x : point
            A pending point, as ``ask`` gave it.
        """
        self.internals.stop(x)

    def amend(
        self,
        i: int,
        *,
        x: Any = _UNCHANGED,
        y: Any = _UNCHANGED,
        noise_std: Any = _UNCHANGED,
        constraints: Any = _UNCHANGED,
        cost: Any = _UNCHANGED,
        allow_outside: bool = False,
    ) -> None:
        """Correct a result. What isn't named stays as it was.

        Parameters
        ----------
        i : int
            The result's position in ``history``.
        x : point, optional
            The settings that were really run. A dict needs only the parameters that change.
        y, noise_std, constraints, cost : float or array_like, optional
            As for ``tell``, for this one result.
        allow_outside : bool
            Whether ``x`` may lie outside the space.
        """
        given = _named(x=x, y=y, noise_std=noise_std, constraints=constraints, cost=cost)
        with self.internals.lock:
            corrections.amend(self.internals, i, given, allow_outside=allow_outside)

    def withdraw(self, i: int) -> None:
        """Set a result aside. It keeps its place in ``history``, and counts for nothing.

        Parameters
        ----------
        i : int
            The result's position in ``history``.
        """
        with self.internals.lock:
            corrections.withdraw(self.internals, i)

    def change_space(
        self,
        space: Any,
        *,
        defaults: Mapping[str, Any] | None = None,
        conditions: Mapping[str, Mapping[str, Any]] | None = _UNCHANGED,
        feasible: Any = _UNCHANGED,
    ) -> None:
        """Go on in another space, with every result and pending point.

        Parameters
        ----------
        space : list, dict or Pool
            The whole new space. Parameters are matched by name.
        defaults : dict, optional
            The value that earlier runs had for each parameter that is new, or newly active.
        conditions : dict, optional
            As for the constructor. They stay as they were unless given; None removes them.
        feasible : str, AtMost, Never, callable, or a list of them, optional
            Likewise.
        """
        given = _named(conditions=conditions, feasible=feasible)
        with self.internals.lock:
            corrections.change_space(self.internals, space, defaults, given)

    def learn_from(self, other: "TSRSROptimizer | str | PathLike[str]") -> None:
        """Start from a related study.

        Its scale, direction and space may differ; parameters are matched by name. How far to
        trust it is learned. Its results never count as this optimiser's own.

        Parameters
        ----------
        other : TSRSROptimizer, str or path
            The study, or its journal. Both studies must have one objective.
        """
        if not isinstance(other, TSRSROptimizer | str | PathLike):
            raise TypeError(
                f"other must be a TSRSROptimizer or the path of a journal, got {other!r}."
            )
        with self.internals.lock:
            corrections.learn_from(self.internals, getattr(other, "internals", other))

    def add_pending(self, X: Any) -> None:
        """Mark points as being evaluated elsewhere, so that asks keep away from them.

        Parameters
        ----------
        X : one point or several
            In any form that ``tell`` takes.
        """
        self.internals.add_pending(X)

    def cancel(self, X: Any) -> None:
        """Give up pending points that will never be told.

        Parameters
        ----------
        X : one point or several
            Pending points, in any form that ``tell`` takes. They may be suggested again.
        """
        self.internals.cancel(X)

    def reseed(self, seed: int | None) -> None:
        """Draw later suggestions from this seed, for example in each copy of an optimiser.

        Parameters
        ----------
        seed : int or None
            None takes a fresh seed from the operating system.
        """
        self.internals.reseed(seed)

    @property
    def direction(self) -> Direction | list[Direction]:
        """``"minimize"``, ``"maximize"`` or a ``CloseTo``, or a list for several objectives."""
        directions = view_of(self).directions
        return directions[0] if len(directions) == 1 else list(directions)

    @property
    def dimensions(self) -> dict[str, Dimension]:
        """The parameters by name. Those of a box are x0, x1, and so on."""
        return dict(view_of(self).space.dimensions)

    @property
    def pending(self) -> Any:
        """The points asked and not yet told, in the form that ``ask`` gives."""
        return view_of(self).pending()

    @property
    def history(self) -> list[Observation]:
        """Every observation told, in order."""
        return view_of(self).observations()

    @property
    def best(self) -> Observation | None:
        """The best feasible observation, or None while there is none."""
        self._require_one_objective("best")
        return next(iter(self.pareto_front), None)

    @property
    def pareto_front(self) -> list[Observation]:
        """The feasible observations that no other one dominates, in the order told."""
        return view_of(self).pareto_front()

    def recommend(self, *, fixed: Mapping[str, Any] | None = None) -> Observation | None:
        """Give the feasible observed point with the best posterior mean.

        With a noisy objective, ``best`` is partly luck and this is the better choice.

        Parameters
        ----------
        fixed : dict, optional
            As for ``ask``. The result is the best setting that keeps to it. This may be an untried
            one, where the model is confident enough.

        Returns
        -------
        Observation or None
            Its ``y`` is the posterior mean. It is None while there is no feasible observation.
        """
        self._require_one_objective("recommend()")
        return view_of(self).recommend(fixed)

    def possible_gain(self) -> float:
        """More evaluations are unlikely to beat the best by more than this.

        Returns
        -------
        float
            In the objective's units. It is infinite while there are too few results to tell.
        """
        self._require_one_objective("possible_gain()")
        return view_of(self).possible_gain()

    def suspects(self) -> list[Suspect]:
        """List the values that the model doesn't follow.

        Returns
        -------
        list of tuple
            Named tuples of ``row``, which indexes ``history``, ``objective`` and ``reason``. The
            reason is "contradicted" if the other results disagree, and "penalty" if the value is
            off their scale. It is "not retested" for a surprisingly good value, in a study that has
            had as many wrong readings.
        """
        return view_of(self).suspects()

    def predict(self, X: Any) -> tuple[Array, Array]:
        """Predict the noise-free objective, in your units.

        Parameters
        ----------
        X : one point or several
            In any form that ``tell`` takes.

        Returns
        -------
        mean : ndarray
            Of shape (n,), or (n, objectives) with several objectives.
        std : ndarray
            Its standard deviation, of the same shape.
        """
        return view_of(self).predict(X)

    def importances(self, objective: int = 0) -> dict[str, float]:
        """Each parameter's share of the variation in the model's mean, the largest first.

        These are total Sobol indices, so they count interactions, scaled to add up to 1. It
        warns if the model explains the results no better than chance does.

        Parameters
        ----------
        objective : int
            Which objective, if there are several.

        Returns
        -------
        dict
            Each parameter's share, by name.
        """
        view = view_of(self)
        if not view.finds_signal(objective):
            warn(
                "These importances may be chance: the model does not explain the results clearly "
                "better than noise would. They may be too few or too noisy."
            )
        return view.importances(objective)

    def cross_validate(self) -> tuple[Array, Array]:
        """Predict each successful result from all the others.

        Returns
        -------
        mean : ndarray
            In your units and the order of ``history``, shaped like that of ``predict``.
        std : ndarray
            Its standard deviation, which includes the noise.
        """
        count = len(view_of(self).directions)
        _, means, stds = zip(*map(view_of(self).cross_validation, range(count)), strict=True)
        return (means[0], stds[0]) if count == 1 else (np.transpose(means), np.transpose(stds))

    def to_dataframe(self) -> "pd.DataFrame":
        """The history as a pandas table: the parameters, ``value``, ``failed`` and ``error``.

        Several objectives are ``value_0``, ``value_1`` and so on. ``noise_std``, ``cost``,
        ``constraint_0`` … and ``feasible`` appear if they were told, and ``stopped``, ``withdrawn``
        and ``outside`` if any row is. A name that a parameter has taken gets a trailing underscore.
        Inactive parameters are missing values.

        Returns
        -------
        pandas.DataFrame
            A row for each entry of ``history``.
        """
        return view_of(self).to_dataframe()

    def _require_one_objective(self, name: str) -> None:
        if isinstance(self.direction, list):
            raise ValueError(
                f"{name} needs one objective, but direction={self.direction!r}. Use pareto_front."
            )


def view_of(optimizer: TSRSROptimizer) -> View:
    """What this package's other modules read of an optimiser. It is not part of the API."""
    return View(optimizer.internals)
