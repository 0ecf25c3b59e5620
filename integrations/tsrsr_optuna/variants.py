"""Parameters whose range depends on other parameters.

Over the union of the ranges, the model would be drawn for ever to places that can't be reached.
So with one `lr` for each optimiser, each range becomes a parameter of its own, a *variant*. With
`leaves` up to `2**depth`, the one variant is the value's share of whatever range it has.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from optuna.distributions import BaseDistribution, CategoricalDistribution

from tsrsr_optuna.records import Record, range_of
from tsrsr_optuna.values import SHARE, from_optuna, to_share

# A range follows other numbers once it has changed so many times, and in such a share of trials.
_CHANGES, _CHANGING = 3, 0.25


def variant_name(name: str, distribution: BaseDistribution) -> str:
    return f"{name} in {range_of(distribution)}"


def share_name(name: str) -> str:
    return f"{name} as a share"


class Variants:
    """The variants that these trials show."""

    def __init__(self, records: Sequence[Record]):
        self.of: dict[str, list[str]] = {}
        self.dependent: set[str] = set()
        for name in dict.fromkeys(name for record in records for name in record.distributions):
            having = [record for record in records if name in record.distributions]
            labels = [variant_name(name, record.distributions[name]) for record in having]
            if len(set(labels)) == 1:
                continue
            if any(_decides(parent, having, labels) for parent in having[0].params):
                self.of[name] = list(dict.fromkeys(labels))
            elif len(having[0].distributions) > 1 and _keeps_changing(labels):
                self.of[name] = [share_name(name)]
                self.dependent.add(name)

    def __contains__(self, name: str) -> bool:
        return any(name in variants for variants in self.of.values())

    def variant(self, name: str, distribution: BaseDistribution) -> tuple[str, BaseDistribution]:
        if name in self.dependent:
            return share_name(name), SHARE
        return variant_name(name, distribution) if name in self.of else name, distribution

    def split(self, record: Record) -> Record:
        """The record with the names of the variants."""
        if not self.of:
            return record
        variants = {name: self.variant(name, d) for name, d in record.distributions.items()}
        params = dict(record.params)
        for name in self.dependent & params.keys():
            distribution = record.distributions[name]
            params[name] = to_share(distribution, from_optuna(distribution, params[name]))
        return replace(
            record,
            params={variants[name][0]: value for name, value in params.items()},
            distributions=dict(variants.values()),
            enqueued={
                variant: value
                for name, value in record.enqueued.items()
                for variant in self.of.get(name, [name])
                if name not in self.dependent
            },
        )


def _keeps_changing(labels: list[str]) -> bool:
    """Whether it is more than a user's widening or narrowing it now and then."""
    changes = [i for i, (old, new) in enumerate(pairwise(labels), start=1) if old != new]
    spans = [last - first for first, last in zip(changes, changes[_CHANGES - 1 :], strict=False)]
    return any(span * _CHANGING < _CHANGES - 1 for span in spans)


def _decides(parent: str, records: list[Record], labels: list[str]) -> bool:
    """Whether ``parent`` is a category, and trials that agree in it have the same label."""
    label_of: dict[float, str] = {}
    for record, label in zip(records, labels, strict=True):
        distribution = record.distributions.get(parent)
        if not isinstance(distribution, CategoricalDistribution) or parent not in record.params:
            return False
        if (
            label_of.setdefault(distribution.to_internal_repr(record.params[parent]), label)
            != label
        ):
            return False
    return True
