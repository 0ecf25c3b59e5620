"""A space that is the product of its parameters: a box, or a named space."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from tsrsr.space.balances import Balances
from tsrsr.space.conditions import Conditions
from tsrsr.space.dimensions import Categorical, Dimension, Real
from tsrsr.space.encoders import ChoiceEncoder, encoder_of
from tsrsr.space.errors import PointError, blaming
from tsrsr.space.never import leave_nothing
from tsrsr.space.programme import contradict
from tsrsr.space.restrictions import WEIGHING, Restriction, Restrictions, quoted
from tsrsr.support.arrays import Array
from tsrsr.support.checks import spells_number
from tsrsr.support.warn import warn

MAX_FEATURES = 2000

# The constants of SplitMix64.
_INCREMENT, _LAST_SHIFT = np.array([0x9E3779B97F4A7C15, 31], dtype=np.uint64)
_MIXING = [*map(tuple, np.array([(30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)], np.uint64))]


def fingerprints(unit: Array) -> Array:
    """A 64-bit hash of each row, for finding equal points among many."""
    bits = np.add(unit.T, 0.0, order="C").view(np.uint64)  # Adding zero turns −0.0 into 0.0.
    bits += np.arange(1, len(bits) + 1, dtype=np.uint64)[:, None] * _INCREMENT
    for shift, factor in _MIXING:
        bits ^= bits >> shift
        bits *= factor
    bits ^= bits >> _LAST_SHIFT
    return bits.sum(axis=0)


def _dimension(name: str, given: Any, *, named: bool) -> Dimension:
    if isinstance(given, Dimension):
        return given
    try:
        if not isinstance(given, tuple | list | np.ndarray) or len(given) != 2:
            raise TypeError("it is not a pair")
        dimension = Real(*given)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"space: parameter {name!r} is {given!r}: {str(error).rstrip('.')}. "
            "Give a (low, high) pair, Real, Integer, Ordinal or Categorical."
        ) from None
    if named:
        warn_of_two_choices(f"space: parameter {name!r}", given)
    return dimension


def warn_of_two_choices(where: str, pair: Any) -> None:
    if isinstance(pair, list) and all(isinstance(end, Integral) for end in pair):
        low, high = pair
        warn(
            f"{where} is {pair!r}, which is read as the whole range from {low} to {high}. Write "
            f"({low}, {high}) or Integer({low}, {high}) for a range, and "
            f"Categorical([{low}, {high}]) for these two choices."
        )


class Space:
    """Converts points between the user's form, codes, the unit cube and the model's features."""

    def __init__(
        self,
        space: Any,
        conditions: Any = None,
        restrictions: Sequence[Restriction] = (),
        former: Mapping[str, Dimension] | None = None,
    ):
        # Points are dicts if it is named. A Pool of numbers has its user's names, but gives rows.
        self.named = self.has_names = isinstance(space, Mapping)
        if not self.named:
            if isinstance(space, str) or not np.iterable(space):
                raise TypeError(
                    f"space must be a list of (low, high) pairs, a dict or a Pool, got {space!r}."
                )
            space = {f"x{j}": given for j, given in enumerate(space)}
        if not space:
            raise ValueError("space is empty. Give at least one parameter.")
        for name in space:
            if not isinstance(name, str):
                raise TypeError(f"space: parameter names must be strings, got {name!r}.")
        self.dimensions = {n: _dimension(n, given, named=self.named) for n, given in space.items()}
        self.names, self.former = list(self.dimensions), dict(former or {})
        self.encoders = [encoder_of(d, self.former.get(n)) for n, d in self.dimensions.items()]
        self.sizes = np.array([float(encoder.size) for encoder in self.encoders])
        self.categorical = np.array([isinstance(d, Categorical) for d in self.dimensions.values()])
        self.numeric = np.array([not isinstance(e, ChoiceEncoder) for e in self.encoders])
        if not self.named and (not self.numeric.all() or conditions):
            raise ValueError(
                "space must name its parameters to have categories or conditions. Give a dict, "
                'such as {"x": (0, 1), "kind": Categorical(["a", "b"])}.'
            )
        with blaming("conditions"):
            self.conditions = Conditions({} if conditions is None else conditions, self.dimensions)
        self._lay_out_features()
        with blaming("feasible"):
            self.restrictions = self._checked(restrictions)
        self.balances = Balances(self.restrictions, self.sizes)

    def _lay_out_features(self) -> None:
        # The model sees the parameters that vary. A space of one point keeps a constant feature.
        varying = np.flatnonzero([encoder.varies for encoder in self.encoders])
        self.modelled = varying if len(varying) else np.array([0])
        count = sum(getattr(self.encoders[j], "n_features", 1) for j in self.modelled)
        if count > MAX_FEATURES:
            raise ValueError(
                f"space has {count} inputs, counting each category as one, and the limit "
                f"is {MAX_FEATURES}. Fix or drop some."
            )
        columns: list[int] = []
        widths: list[int] = []
        self._tables: list[tuple[int, slice, Array]] = []
        for j in self.modelled.tolist():
            encoder = self.encoders[j]
            blocks = encoder.tables if isinstance(encoder, ChoiceEncoder) else [np.empty((0, 1))]
            start = sum(widths)
            columns += [j] * len(blocks)
            widths += [block.shape[1] for block in blocks]
            if isinstance(encoder, ChoiceEncoder):
                self._tables.append((j, slice(start, sum(widths)), np.hstack(blocks)))
        # A group of features shares a lengthscale. A category with descriptors has two.
        self.group_columns = np.array(columns)
        self.groups = np.repeat(np.arange(len(widths)), widths)
        self.feature_columns = self.group_columns[self.groups]

    def _checked(self, spec: Sequence[Restriction]) -> Restrictions:
        encoders = dict(zip(self.names, self.encoders, strict=True))
        restrictions = Restrictions(spec, encoders)
        if restrictions and self.contradicts(restrictions):
            for count, last in enumerate(spec, start=1):
                if self.contradicts(Restrictions(spec[:count], encoders)):
                    earlier = ", ".join(map(quoted, spec[: count - 1]))
                    raise ValueError(
                        f"feasible has {quoted(last)}, which no point of the space can keep"
                        f"{' together with ' + earlier if earlier else ''}. Loosen a restriction, "
                        "or change the bounds or steps."
                    )
        return restrictions

    def contradicts(self, restrictions: Restrictions) -> bool:
        optional = self.conditions.parents_first
        bans = [ban for ban in restrictions.bans if ban.ranges.keys().isdisjoint(optional)]
        return leave_nothing(bans, self.encoders) or (
            bool(len(restrictions.columns))
            and contradict(restrictions, self.encoders, self.conditions)
        )

    def excess(self, codes: Array) -> Array:
        """How far each value lies outside its parameter, as a share of the range."""
        return np.column_stack([e.excess(codes[:, j]) for j, e in enumerate(self.encoders)])

    def violation(self, codes: Array) -> Array:
        """How far each point lies outside the space, beyond what weighing explains."""
        violation = self.excess(codes).max(axis=1)
        if self.restrictions:
            violation = np.maximum(violation, self.restrictions.excess(codes, weighing=WEIGHING))
        return violation

    def encode(self, points: Sequence[Mapping[str, Any]], *, fractions: bool = False) -> Array:
        """The codes of these points. With ``fractions``, an integer parameter may hold any."""
        codes, faults = np.full((len(points), len(self.names)), np.nan), {}
        for j, (name, encoder) in enumerate(zip(self.names, self.encoders, strict=True)):
            code = (
                encoder.number
                if fractions and not isinstance(encoder, ChoiceEncoder)
                else encoder.code
            )
            for i, point in enumerate(points):
                try:
                    if name not in point:
                        raise ValueError("it is missing. Give a value for it")
                    codes[i, j] = code(point[name])
                except ValueError as error:
                    faults[i, j] = error
            if not isinstance(encoder, ChoiceEncoder):
                codes[:, j] = encoder.mended(codes[:, j])
        active = self.conditions.active(codes)
        # One word makes text of a whole column, and it is the word that is wrong.
        wrong = [
            (spells_number(points[i].get(self.names[j])), i, j) for i, j in faults if active[i, j]
        ]
        if wrong:
            _, i, j = min(wrong)
            name = self.names[j]
            fault = PointError(f"X row {i}, parameter {name!r}: {faults[i, j]}.")
            fault.parameter, fault.fault = name, str(faults[i, j]) if name in points[i] else None
            raise fault
        codes[~active] = np.nan
        return codes

    def to_unit(self, codes: Array) -> Array:
        unit, codes = np.empty(codes.shape), self.balances.exact(codes)
        for j, encoder in enumerate(self.encoders):
            column = codes[:, j]
            if j in self.conditions.parents_first:
                # One stand-in value, so that inactive parameters never tell points apart.
                column = np.where(np.isnan(column), encoder.from_unit(np.array(0.5)), column)
            with np.errstate(divide="ignore", invalid="ignore"):  # An old value may have no log.
                unit[:, j] = encoder.to_unit(column)
        return unit

    def to_codes(self, unit: Array) -> Array:
        codes = np.column_stack([e.from_unit(unit[:, j]) for j, e in enumerate(self.encoders)])
        codes[~self.conditions.active(codes)] = np.nan
        return codes

    def snap(self, unit: Array) -> Array:
        """Move each row to the point that would really be run."""
        unit = np.clip(unit, 0.0, 1.0)
        discrete = np.isfinite(self.sizes)
        if not discrete.any() and not self.conditions.spec:
            return unit
        codes = self.to_codes(unit)
        return np.where(discrete | np.isnan(codes), self.to_unit(codes), unit)

    def features(self, unit: Array) -> Array:
        """The model's inputs: centred, with any two categories a distance of 1 apart."""
        features = unit[:, self.feature_columns]
        features -= 0.5
        for j, slots, table in self._tables:
            features[:, slots] = table[(unit[:, j] * self.sizes[j]).astype(int)]
        return features

    def points(self, codes: Array) -> Any:
        """The user's form: a float array, or a list of dicts without the inactive parameters."""
        return self.mappings(codes) if self.named else codes.copy()

    def mappings(self, codes: Array) -> list[dict[str, Any]]:
        return [
            {
                name: encoder.value(code)
                for name, encoder, code in zip(self.names, self.encoders, row, strict=True)
                if not math.isnan(code)
            }
            for row in codes.tolist()
        ]

    def unit_lengthscale(self, lengthscale: Any) -> Array:
        """A pinned lengthscale for each group of features on the unit cube, NaN where free."""
        if isinstance(lengthscale, Mapping):
            if unknown := [name for name in lengthscale if name not in self.dimensions]:
                raise ValueError(f"lengthscale names {unknown}; the parameters are {self.names}.")
            lengthscale = [lengthscale.get(name, np.nan) for name in self.names]
        values = np.array(np.nan if lengthscale is None else lengthscale, dtype=float)
        if values.ndim and len(values) != len(self.names):
            raise ValueError(
                f"lengthscale has {len(values)} values for {len(self.names)} parameters, "
                f"got {lengthscale!r}. Give one number, or one for each."
            )
        return (values / [encoder.width for encoder in self.encoders])[self.group_columns]

    def arguments(self) -> dict[str, Any]:
        """What ``make_space`` needs to make this space again."""
        space = dict(self.dimensions) if self.named else list(self.dimensions.values())
        return {
            "space": space,
            "conditions": self.conditions.spec,
            "restrictions": self.restrictions.spec,
            "former": self.former,
        }

    def replaced(self, **changes: Any) -> "Space":
        return type(self)(**self.arguments() | changes)
