"""Parameters whose range depends on a category, as in one `lr` for each optimiser.

Each range becomes a parameter of its own, a *variant*. Over the union of the ranges, the model
would be drawn for ever to the places that a branch cannot reach.
"""

from collections.abc import Sequence
from dataclasses import replace

from optuna.distributions import BaseDistribution, CategoricalDistribution

from tsrsr_optuna.records import Record, range_of


def variant_name(name: str, distribution: BaseDistribution) -> str:
    return f"{name} in {range_of(distribution)}"


class Variants:
    """The variants that these trials show."""

    def __init__(self, records: Sequence[Record]):
        self.of: dict[str, list[str]] = {}
        for name in dict.fromkeys(name for record in records for name in record.distributions):
            having = [record for record in records if name in record.distributions]
            labels = [variant_name(name, record.distributions[name]) for record in having]
            if len(set(labels)) > 1 and any(
                _decides(parent, having, labels) for parent in having[0].params
            ):
                self.of[name] = list(dict.fromkeys(labels))

    def __contains__(self, name: str) -> bool:
        return any(name in variants for variants in self.of.values())

    def name(self, name: str, distribution: BaseDistribution) -> str:
        return variant_name(name, distribution) if name in self.of else name

    def split(self, record: Record) -> Record:
        """The record with the names of the variants."""
        if not self.of:
            return record
        names = {name: self.name(name, d) for name, d in record.distributions.items()}
        return replace(
            record,
            params={names[name]: value for name, value in record.params.items()},
            distributions={names[name]: d for name, d in record.distributions.items()},
            enqueued={
                variant: value
                for name, value in record.enqueued.items()
                for variant in self.of.get(name, [name])
            },
        )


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
