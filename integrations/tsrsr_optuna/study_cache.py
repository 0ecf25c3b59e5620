"""An optimiser kept in step with a study. All of it can be rebuilt from the storage."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from tsrsr import GaussianProcess, TSRSROptimizer
from tsrsr.campaign.corrections import add_source
from tsrsr.history.curves import Curve
from tsrsr_optuna import internals
from tsrsr_optuna.batches import Batches, Others
from tsrsr_optuna.costs import Cost, cost_of
from tsrsr_optuna.records import Outcomes, Record
from tsrsr_optuna.related import Related, source_of
from tsrsr_optuna.repeats import Untried
from tsrsr_optuna.reports import Instances, curve_of
from tsrsr_optuna.space import Point, StudySpace


class StudyCache:
    """Feeds one optimiser the news of a study, so that its fit lasts until there is a result."""

    def __init__(self, n_initial: int, model: GaussianProcess | None, cost: Cost, replicates: bool):
        self._n_initial, self.model, self.cost, self.replicates = n_initial, model, cost, replicates
        self.related: list[Related] = []
        self._restored: dict[str, Any] | None = None  # waits for the first sight of a study
        self._forget("", [])

    def state(self) -> dict[str, Any] | None:
        """The optimiser and what it was told, so that a pickle goes on with the same fit."""
        if self._batches is None:
            return self._restored
        return {
            "study": (self._study_name, self._directions),
            "starts": {record.number: record.started_at for record in self._records()},
            "built_for": self._built_for,
            "told": self._told,
            "batches": self._batches.state(),
        }

    def restore(self, state: dict[str, Any] | None) -> None:
        self._restored = state

    def _forget(self, study_name: str, directions: list[str]) -> None:
        self.space = StudySpace([])
        self._study_name, self._directions = study_name, directions
        self._finished: dict[int, Record] = {}
        self._running: dict[int, Record] = {}
        # What was last worked out for the running trials, which holds until their records change.
        self._explained: dict[int, Record] = {}
        self._places: dict[int, tuple[Record, Point | None]] = {}
        self._batches: Batches | None = None
        self._built_for: Any = None
        self._told: set[int] = set()
        self._trials: list[FrozenTrial] = []
        self._steps_are_instances = False
        self._finished_places: dict[int, Point] = {}

    def refresh(self, study: Study, suggesting: Record | None = None) -> None:
        """Read the storage. ``suggesting`` is a running trial of which more is known here."""
        trials = internals.all_trials(study)
        directions = [direction.name.lower() for direction in study.directions]
        starts = {trial.number: trial.datetime_start for trial in trials}
        if (study.study_name, directions) != (self._study_name, self._directions) or any(
            starts.get(record.number) != record.started_at for record in self._records()
        ):
            self._forget(study.study_name, directions)  # The sampler is in another study now.
        kept, self._restored = self._restored, None
        same_study = kept is not None and kept["study"] == (study.study_name, directions)
        if kept and same_study and kept["starts"].items() <= starts.items():
            self._built_for, self._told = kept["built_for"], kept["told"]
            self._batches = Batches(**kept["batches"])
        if self.related and len(directions) > 1:
            raise ValueError("related_studies needs a study with one objective. Leave it out.")
        self._trials, self._steps_are_instances = trials, internals.steps_are_instances(study)
        news = self._news(trials)
        if suggesting is not None:
            news[suggesting.number] = suggesting
        changed = [record for n, record in news.items() if record is not self._explained.get(n)]
        if not all(map(self.space.explains, changed)):
            self.space = StudySpace([r for _, r in sorted((self._finished | news).items())])
            self._places, self._finished_places = {}, {}
        self._explained = news
        self._finished |= {n: record for n, record in news.items() if record.state.is_finished()}
        self._running = {n: record for n, record in news.items() if n not in self._finished}

    def _news(self, trials: list[FrozenTrial]) -> dict[int, Record]:
        """The trials that have begun, and had not finished at the last refresh."""
        news = {}
        for trial in [trial for trial in trials if trial.number not in self._finished]:
            if trial.state != TrialState.WAITING:
                known = self._running.get(trial.number)
                news[trial.number] = (
                    known if known and known.is_current(trial) else Record.of(trial)
                )
        return news

    def _records(self) -> list[Record]:
        return [*self._finished.values(), *self._running.values()]

    @property
    def n_complete(self) -> int:
        return sum(record.complete for record in self._finished.values())

    def last_with(self, name: str) -> Record:
        """The latest trial that has this parameter."""
        return max((r for r in self._records() if name in r.distributions), key=lambda r: r.number)

    def distributions(self) -> dict[str, BaseDistribution]:
        """The latest distribution of each modelled parameter."""
        return {
            name: self.last_with(name).distributions[name]
            if self.space.has_several_ranges(name)
            else self.space.distribution(name)
            for name in self.space.parameters
        }

    def ask(self, number: int, fixed: Mapping[str, Any], seed: int) -> Point:
        """The next point of the batch that the other running trials have begun."""
        batches, points = self._informed(), self._locate_others(number)
        curves = {
            n: curve for n, curve in zip(points, self._curves(list(points)), strict=True) if curve
        }
        untried = None
        if self.space.variants.dependent and not self.replicates:
            located = [(self._running[n], point) for n, point in points.items()]
            untried = Untried(self.space, located + self._locate_finished(self._finished))
        return batches.next_point(number, Others(points, curves, untried), fixed, seed)

    def _curves(self, numbers: list[int]) -> list[Curve | None]:
        wanted = set(numbers)
        reports = {t.number: t.intermediate_values for t in self._trials if t.number in wanted}
        if len(self._directions) > 1 or not any(reports.values()):
            return [None] * len(numbers)
        read = Instances(self._trials).curve_of if self._steps_are_instances else curve_of
        return [read(reports[n]) if reports.get(n) else None for n in numbers]

    def _costs(self, numbers: list[int]) -> list[float | None] | None:
        if self.cost is None:
            return None
        trials = {trial.number: trial for trial in self._trials}
        return [cost_of(trials[n], self.cost) for n in numbers]

    def _locate_finished(self, numbers: Iterable[int]) -> list[tuple[Record, Point]]:
        places = self._finished_places
        for n in [n for n in numbers if n not in places]:
            places[n] = self.space.locate(self._finished[n]) or {}
        return [(self._finished[n], places[n]) for n in sorted(numbers) if places[n]]

    def drop_spare_points(self) -> None:
        if self._batches:
            self._batches.drop_spare()
        elif self._restored:
            self._restored["batches"]["fixed"] = None  # ends the batch

    def rivals(self, study: Study, number: int) -> list[Point]:
        """Points that others have chosen since the last ask. The next ask awaits them too."""
        # Results that came in meanwhile are left for the next refresh, to spare a second fit.
        self._running = self._news(internals.all_trials(study))
        return self._informed().unawaited(self._locate_others(number))

    def _locate_others(self, number: int) -> dict[int, Point]:
        known, self._places = self._places, {}
        for n, record in self._running.items():
            current = n in known and known[n][0] is record
            self._places[n] = known[n] if current else (record, self.space.locate(record))
        return {n: point for n, (_, point) in self._places.items() if point and n != number}

    def _informed(self) -> Batches:
        """The optimiser for the current space, told of every finished trial."""
        shape = (self.space.dimensions, self.space.conditions)
        if self._batches and self._built_for[0] == shape and self._told == self._finished.keys():
            return self._batches
        outcomes = Outcomes(self._finished.values(), self._directions)
        if self._batches is None or self._built_for != (shape, outcomes.constraint_names):
            self._batches = Batches(self._new_optimizer())
            self._built_for, self._told = (shape, outcomes.constraint_names), set()
        if located := self._locate_finished(self._finished.keys() - self._told):
            measured = [outcomes.constraints(record) for record, _ in located]
            self._batches.tell(
                [point for _, point in located],
                [outcomes.values(record) for record, _ in located],
                measured if outcomes.constraint_names else None,
                self._curves([record.number for record, _ in located]),
                [record.state == TrialState.PRUNED for record, _ in located],
                self._costs([record.number for record, _ in located]),
            )
        self._told = set(self._finished)
        return self._batches

    def _new_optimizer(self) -> TSRSROptimizer:
        model, dimensions = self.model, self.space.dimensions
        if model is not None and isinstance(model.lengthscale, Mapping):
            # The parameters of a branch are unknown until a trial has taken it.
            known = {
                variant: scale
                for name, scale in model.lengthscale.items()
                for variant in self.space.variants.of.get(name, [name])
                if variant in dimensions
            }
            model = replace(model, lengthscale=known)
        optimizer = TSRSROptimizer(
            dimensions,
            direction=self._directions,
            seed=0,  # Each ask brings its own.
            n_initial=self._n_initial,
            model=model,
            replicates=self.replicates,
            conditions=self.space.conditions,
        )
        for related in self.related:
            add_source(optimizer.internals, source_of(related, self.space))
        return optimizer
