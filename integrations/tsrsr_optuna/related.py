"""Related studies: kept as plain data, and put in the terms of this study's space."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import TrialState

from tsrsr.history.history import Source
from tsrsr_optuna import internals
from tsrsr_optuna.space import StudySpace
from tsrsr_optuna.values import to_optuna

Related = list[tuple[dict[str, Any], float]]  # params and score, where higher is better


def read_related(studies: Any) -> list[Related]:
    if not isinstance(studies, Sequence) or not all(isinstance(each, Study) for each in studies):
        raise TypeError(f"related_studies must be a list of Optuna studies, got {studies!r}.")
    found = []
    for study in studies:
        where = f"related_studies has {study.study_name!r}"
        if len(study.directions) > 1:
            raise ValueError(f"{where}, with several objectives. Give studies with one.")
        sign = 1 if study.direction == StudyDirection.MAXIMIZE else -1
        trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        scored = [
            (dict(t.params), sign * t.values[0]) for t in trials if math.isfinite(t.values[0])
        ]
        if len({score for _, score in scored}) < 2:
            raise ValueError(f"{where}, without two complete trials that differ. Leave it out.")
        found.append(scored)
    return found


def source_of(related: Related, space: StudySpace) -> Source:
    def point(params: Mapping[str, Any]) -> dict[str, float]:
        codes = {}
        for name, value in params.items():
            for variant in space.variants.of.get(name, [name]):
                if variant in space.parameters and name not in space.variants.dependent:
                    with suppress(ValueError):  # a choice that this study doesn't have
                        codes[variant] = space.distribution(variant).to_internal_repr(value)
        return codes

    return Source([point(params) for params, _ in related], [score for _, score in related])


def winning_values(related: Related, name: str, distribution: BaseDistribution) -> list[Any]:
    """The best trial's value, if it has one that fits: for a parameter that is not yet modelled."""
    params = max(related, key=lambda trial: trial[1])[0]
    try:
        code = distribution.to_internal_repr(params[name])
    except (KeyError, ValueError):
        return []
    return [to_optuna(distribution, code)] if internals.contains(distribution, code) else []
