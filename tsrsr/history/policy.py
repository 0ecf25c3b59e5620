"""How bold early stopping may be at this point of a study, and when it is put to the test."""

import math
from collections.abc import Sequence
from functools import cached_property

from tsrsr.history.forecasting import Forecaster, Run
from tsrsr.history.stopping import Race, StoppingRule, Trace, longest_gap
from tsrsr.support.arrays import Array

_THRESHOLD = 0.07  # the least chance of beating the best for which a run goes on
_GRACE = 0.12  # the share of its training that every run gets
_FEWEST_FINISHED = 2
_FIRST_AUDIT = 12  # Audits come after this many stopped runs, then 24 more, then 36 more.


class StoppingPolicy:
    """Makes each run's rule. ``runs`` have ended, in this order, and ``best`` is the loss to beat.

    It depends on nothing else, so every process that reads the same study decides alike.
    """

    def __init__(self, runs: Sequence[Run], forecaster: Forecaster | None, best: float | None):
        self._runs, self.forecaster, self._best = runs, forecaster, best
        self._rules: dict[bytes, StoppingRule] = {}

    def rule_for(self, x: Array) -> StoppingRule:
        if (key := x.tobytes()) not in self._rules:
            race = None if self._audit_is_due else self._race(x)
            self._rules[key] = StoppingRule(self._usual_gap, race)
        return self._rules[key]

    @cached_property
    def _usual_gap(self) -> float:
        if self.forecaster:
            return self.forecaster.usual_gap
        finished = (run for run in self._runs if not math.isnan(run.loss))
        return max((longest_gap(run.curve.values) for run in finished), default=math.inf)

    @cached_property
    def _audit_is_due(self) -> bool:
        """From time to time all runs go on, until one has finished that would have been stopped.

        A run that proves the rule wrong changes the rule, and so the audit goes on.
        """
        stopped = [i for i, run in enumerate(self._runs) if math.isnan(run.loss)]
        n_audits = (math.isqrt(8 * (len(stopped) // _FIRST_AUDIT) + 1) - 1) // 2
        if not n_audits:
            return False
        start = stopped[_FIRST_AUDIT * n_audits * (n_audits + 1) // 2 - 1]
        finished = [run for run in self._runs[start:] if not math.isnan(run.loss)]
        return not any(map(self._would_stop, finished))

    def _would_stop(self, run: Run) -> bool:
        if not (race := self._race(run.x)):
            return False
        places, losses = race.measure.trace(run.curve.steps, run.curve.values)
        ends = {race.reached(place): n for n, place in reversed(list(enumerate(places, start=1)))}
        return any(race.is_lost(Trace(places[:n], losses[:n])) for n in ends.values())

    def _race(self, x: Array) -> Race | None:
        forecaster = self.forecaster
        if not forecaster or self._best is None or len(forecaster.runs) < _FEWEST_FINISHED:
            return None
        stages = [stage for stage in forecaster.stages if _GRACE <= stage.progress < 1]
        length = forecaster.length_at(x)
        return Race(
            forecaster.measure,
            [forecaster.checkpoint(stage, x) for stage in stages],
            length,
            min(length, forecaster.longest),
            forecaster.final_lag(self._best),
            _THRESHOLD,
        )
