"""What there is to say about a study, in sections that the status and the report both show."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import Any

import numpy as np

from tsrsr import plots
from tsrsr.cli.study import Place, Study
from tsrsr.cli.trust import MIN_RESULTS, judge
from tsrsr.history.summary import counted
from tsrsr.optimizer import view_of
from tsrsr.plots.outcomes import Outcomes, as_mapping

_MOST_EFFECTS = 12
_MOST_PAIRS = 6
_CHECK = "Look for a typing error, or measure again."
_REASONS = {
    "contradicted": f"The other results disagree with the {{}} there. {_CHECK}",
    "not retested": f"The {{}} there is surprisingly good, among wrong readings. {_CHECK}",
    "penalty": "The {} there is off the scale of the other results, and is modelled as a failure.",
}
_SURPRISING = f"The {{}} there is far better than the others suggest, and is believed. {_CHECK}"
_kind = attrgetter("objective", "reason")


@dataclass(frozen=True)
class Picture:
    description: str
    draw: Callable[..., Any]  # takes ax=
    small: bool = False
    bars: int = 0


@dataclass
class Section:
    title: str
    sentences: list[str] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)  # with its header
    pictures: list[Picture] = field(default_factory=list)
    caption: str = ""  # of the pictures
    is_warning: bool = False
    is_urgent: bool = False


class Findings:
    def __init__(self, study: Study):
        self.study, self._view = study, view_of(study.optimizer)
        self._outcomes = Outcomes(study.optimizer, study.objectives, study.ranges)
        self._parameters = self._view.space.names
        self._objectives = range(len(study.objectives))

    def summary(self) -> list[str]:
        study, outcomes = self.study, self._outcomes
        goals = " and ".join(
            f"{direction} {name}" if isinstance(direction, str) else f"{name} {direction}"
            for direction, name in zip(outcomes.directions, study.objectives, strict=True)
        )
        counts = [
            counted(int(outcomes.measured.sum()), "result"),
            f"{outcomes.failed.sum()} failed",
            f"{len(study.optimizer.pending)} pending",
        ]
        kinds = {
            "beyond a limit": outcomes.infeasible,
            "partly measured": outcomes.partial,
            "outside the space": outcomes.outside,
        }
        among = [f"{mask.sum()} {kind}" for kind, mask in kinds.items() if mask.any()]
        counts[0] += f" ({', '.join(among)})" if among else ""
        ended = {"stopped early": outcomes.stopped, "withdrawn": outcomes.withdrawn}
        counts += [f"{mask.sum()} {kind}" for kind, mask in ended.items() if mask.any()]
        limits = f", with {' and '.join(study.limits)}" if study.limits else ""
        return [f"Goal: {goals}{limits}.", f"{', '.join(counts)}."]

    def sections(self) -> Iterator[Section]:
        outcomes = self._outcomes
        if outcomes.measured.any():
            yield from self._attention()
        yield self._best() if len(self._objectives) == 1 else self._front()
        if outcomes.measured.any():
            if sentences := self._outlook():
                yield Section("Is it worth going on?", sentences)
            yield Section("Progress", pictures=list(map(self._progress, self._objectives)))
            for objective in self._objectives:
                yield from self._insight(objective)
        if self._view.history.curves:
            draw = partial(plots.plot_curves, outcomes)
            yield Section("Learning curves", pictures=[Picture("Each run's curve", draw)])
        if len(failed := np.flatnonzero(outcomes.failed)):
            yield Section("Failed", [], self._table(failed))
        if len(pending := self.study.optimizer.pending):
            numbers: Sequence[Place | None] = self.study.pending_places or [None] * len(pending)
            rows = [self._settings(n, point) for n, point in zip(numbers, pending, strict=True)]
            yield Section("Pending", [], _filled([[self.study.unit, *self._parameters], *rows]))

    def _best(self) -> Section:
        study, outcomes = self.study, self._outcomes
        if not len(best := outcomes.best_rows(0)):
            return Section("Best so far", [self._why_none()])
        row, name = best[0], study.objectives[0]
        sentences = [f"The best {name} is {shown(outcomes.y[row, 0])}, in {self._name(row)}."]
        if (start := self._view.start_row()) is not None:
            sentences.append(
                f"Your start, in {self._name(start)}, gave {shown(outcomes.y[start, 0])}."
                if start != row
                else "That is your start, which no run has beaten yet."
            )
        titles, rows = ["best measured"], [row]
        top = study.optimizer.recommend()
        if top is not None and outcomes.measured.sum() >= MIN_RESULTS:
            ranked = np.flatnonzero(outcomes.usable)
            wanted = self._settings(None, top.x)
            same = [i for i in [row, *ranked] if self._settings(None, outcomes.points[i]) == wanted]
            expected = f"The model expects {shown(float(outcomes.possible(0, top.y)), 4)} there."
            if same[0] == row:
                sentences.append(f"These are also the recommended settings. {expected}")
            else:
                sentences.append(
                    f"The recommended settings are those of {self._name(same[0])}, since a single "
                    f"measurement is partly luck. {expected}"
                )
                titles, rows = [*titles, "recommended"], [row, same[0]]
        columns = zip(*self._table(rows), strict=True)
        return Section("Best so far", sentences, [["", *titles], *map(list, columns)])

    def _outlook(self) -> list[str]:
        sentences, outcomes, name = [], self._outcomes, self.study.objectives[0]
        if len(self._objectives) == 1 and len(best := outcomes.best_rows(0)):
            gain = self._view.possible_gain()
            if math.isinf(gain):
                sentences.append(
                    "There are too few results yet to say how much more can be gained."
                )
            else:
                y, sign = outcomes.y[best[0], 0], self._view.signs[0]
                if not self._view.history.targets:
                    gain = min(gain, abs(float(outcomes.possible(0, y + sign * gain)) - y))
                sentences.append(
                    f"More runs within these bounds are unlikely to improve {name} by more than "
                    f"{shown(gain, 2)}. That is a generous estimate, and they may well gain less."
                )
        if self._view.wants_replicates():
            option = "replicates = true" if self.study.unit == "row" else "replicates=True"
            sentences.append(
                f"The results are noisy. With {option}, promising runs may be suggested again, "
                "which tells the good from the lucky."
            )
        return sentences

    def _front(self) -> Section:
        outcomes = self._outcomes
        if not len(rows := self._view.history.front):
            return Section("Pareto front", [self._why_none()])
        front = sorted(rows, key=lambda row: -self._view.history.merits[row, 0])
        pairs = [(i, j) for j in self._objectives for i in range(j)][:_MOST_PAIRS]
        return Section(
            "Pareto front",
            [f"The best trade-offs: no run beats {'these' if front[1:] else 'this'} in every way."],
            self._table(front),
            [Picture("The Pareto front", partial(plots.plot_pareto, outcomes, p)) for p in pairs],
        )

    def _why_none(self) -> str:
        if self._outcomes.measured.any():
            return "No result is complete, inside the space and within every limit yet."
        return "There are no results yet."

    def _attention(self) -> Iterator[Section]:
        if suspects := self._view.suspects():
            sentences = [
                self._naming("Suspect", [s.row for s in group], objective, _REASONS[reason])
                for (objective, reason), group in groupby(sorted(suspects, key=_kind), _kind)
            ]
            rows = np.unique([suspect.row for suspect in suspects])
            yield Section("Suspect results", sentences, self._table(rows), is_urgent=True)
        if len(hits := self._view.hits()):
            sentences = [
                self._naming("Surprising", hits[hits[:, 1] == j, 0], j, _SURPRISING)
                for j in np.unique(hits[:, 1])
            ]
            table = self._table(np.unique(hits[:, 0]))
            yield Section("Surprising results", sentences, table, is_urgent=True)
        if len(outside := np.flatnonzero(self._outcomes.outside)):
            sentence = "These break a bound or a restriction. They teach, but can't be the best."
            yield Section("Outside the space", [sentence], self._table(outside), is_urgent=True)
        if advice := self._view.advice():
            yield Section("Bounds worth widening", list(advice), is_urgent=True)

    def _naming(self, label: str, rows: Iterable[int], objective: int, why: str) -> str:
        return f"{label}: {self.study.spans(rows)}. {why.format(self.study.objectives[objective])}"

    def _progress(self, objective: int) -> Picture:
        draw = partial(plots.plot_convergence, self._outcomes, objective=objective)
        return Picture(f"Each {self.study.objectives[objective]}, and the best so far", draw)

    def _insight(self, objective: int) -> Iterator[Section]:
        outcomes, name = self._outcomes, self.study.objectives[objective]
        title = f"How well the model predicts {name}"
        measured = outcomes.y[np.isfinite(outcomes.y[:, objective]), objective]
        if len(measured) < MIN_RESULTS or not np.ptp(measured):
            reason = "too few results" if len(measured) < MIN_RESULTS else "no differences"
            yield Section(title, [f"There are {reason} yet to judge it, or to say what matters."])
            return

        def picture(description: str, plot: Any, *given: Any, **layout: Any) -> Picture:
            return Picture(
                description, partial(plot, outcomes, *given, objective=objective), **layout
            )

        rows, mean, std = self._view.cross_validation(objective)
        sentences, reliable = judge(
            outcomes.y[rows, objective],
            outcomes.possible(objective, mean),
            std,
            finds_signal=self._view.finds_signal(objective),
        )
        checked = picture(f"Predicted against measured {name}", plots.plot_cross_validation)
        yield Section(title, sentences, pictures=[checked], is_warning=not reliable)

        shares = self._view.importances(objective)
        doubt = [] if reliable else ["The model is not yet reliable, so take this as a guess."]
        yield Section(
            f"What matters for {name}",
            [f"Each parameter's share of the variation in {name} that the model sees.", *doubt],
            [["parameter", "share"], *([key, f"{share:.0%}"] for key, share in shares.items())],
            [picture("Each parameter's share", plots.plot_importances, bars=len(shares))],
        )
        names = [key for key in shares if key in outcomes.parameter_names(None)]
        captions = [
            f"The predicted {name}, averaged over the other parameters, with the range in which "
            "a prediction typically holds. Grey dots are results.",
            *([f"These {_MOST_EFFECTS} parameters matter most."] if names[_MOST_EFFECTS:] else []),
        ]
        yield Section(
            f"Effects on {name}",
            caption=" ".join([*captions, *doubt]),
            pictures=[
                picture(f"The effect of {key}", plots.plot_effects, key, small=True)
                for key in names[:_MOST_EFFECTS]
            ],
        )

    def _name(self, row: int) -> str:
        return f"{self.study.unit} {self.study.places[row]}"

    def _settings(self, number: Place | None, point: Any) -> list[str]:
        named = as_mapping(self.study.optimizer, point)
        values = [shown(named[name]) if name in named else "" for name in self._parameters]
        return [str(number or ""), *values]

    def _table(self, rows: Iterable[int]) -> list[list[str]]:
        study, outcomes = self.study, self._outcomes
        table = [[study.unit, *study.objectives, *study.limited, *self._parameters, "error"]]
        for row in rows:
            number, *settings = self._settings(study.places[row], outcomes.points[row])
            results = [*outcomes.y[row], *(column[row] for column in study.limited.values())]
            texts = ["" if math.isnan(value) else shown(value) for value in results]
            table.append([number, *texts, *settings, outcomes.history[row].error or ""])
        return _filled(table)


def shown(value: Any, digits: int = 7) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def _filled(table: list[list[str]]) -> list[list[str]]:
    """Without the columns that are empty."""
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]
