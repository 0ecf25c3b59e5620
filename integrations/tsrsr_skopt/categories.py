"""Categories that skopt damages by putting them in a numpy array: tuples and mixed types."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from skopt.space import Categorical


def position(categories: Sequence[Any], value: Any) -> int:
    """Return where a value stands among the categories; 1 and 1.0 are told apart if both do."""
    equal = [i for i, category in enumerate(categories) if _same(category, value)]
    if not equal:
        raise ValueError(f"{value!r} is not a category; use one of {categories!r}.")
    return next((i for i in equal if type(categories[i]) is type(value)), equal[0])


def _same(category: Any, value: Any) -> bool:
    # A numpy scalar would be compared with each element of a tuple.
    if isinstance(category, tuple) != isinstance(value, tuple):
        return False
    return category is value or bool(category == value)


class IntactCategorical(Categorical):
    """A ``Categorical`` that hands skopt's encoders the positions of its categories."""

    def set_transformer(self, transform: str = "onehot") -> None:
        """Choose how the categories are encoded.

        Parameters
        ----------
        transform : str
            As for skopt's ``Categorical``.
        """
        self._positions = Categorical(range(len(self.categories)), self.prior, transform)
        self.transform_ = transform
        self.transformer = self._positions.transformer

    def transform(self, X: Any) -> Any:
        """Encode categories as numbers.

        Parameters
        ----------
        X : sequence
            Categories.

        Returns
        -------
        array_like
            A code for each.
        """
        # skopt's plots turn tuples of one length into the rows of an array.
        values = (tuple(value) if isinstance(value, np.ndarray) else value for value in X)
        return self._positions.transform([position(self.categories, value) for value in values])

    def inverse_transform(self, Xt: Any) -> np.ndarray:
        """Decode what ``transform`` gave.

        Parameters
        ----------
        Xt : array_like
            Codes.

        Returns
        -------
        ndarray
            The categories themselves, as objects.
        """
        positions = self._positions.inverse_transform(Xt)
        return np.fromiter((self.categories[int(i)] for i in positions), dtype=object)

    def rvs(self, n_samples: int | None = None, random_state: Any = None) -> Any:
        """Draw categories at random.

        Parameters
        ----------
        n_samples : int, optional
            How many.
        random_state : int or numpy.random.RandomState, optional
            Makes the draw repeatable.

        Returns
        -------
        object or list
            One category, or with ``n_samples`` a list of them.
        """
        drawn = self._positions.rvs(n_samples, random_state)
        return (
            self.categories[drawn] if np.ndim(drawn) == 0 else [self.categories[i] for i in drawn]
        )

    def __contains__(self, point: Any) -> bool:
        return any(_same(category, point) for category in self.categories)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Categorical)
            and self.categories == other.categories
            and np.allclose(self.prior_, other.prior_)
        )


def keep_intact(dimension: Any) -> Any:
    """Return the dimension, or an `IntactCategorical` if skopt would damage its categories."""
    if type(dimension) is Categorical:
        if _survive_an_array(dimension.categories):
            return dimension
        return IntactCategorical(
            dimension.categories, dimension.prior, dimension.transform_, dimension.name
        )
    if not isinstance(dimension, list | tuple):
        return dimension
    has_tuples = any(isinstance(value, tuple) for value in dimension)
    if has_tuples or (_is_shorthand_for_categories(dimension) and not _survive_an_array(dimension)):
        return IntactCategorical(dimension)
    return dimension


def _is_shorthand_for_categories(values: Sequence[Any]) -> bool:
    if len(values) == 2:
        return any(isinstance(value, str | bool | np.bool_) for value in values)
    names_a_prior = len(values) in (3, 4) and values[2] in ("uniform", "log-uniform")
    return len(values) > 0 and not names_a_prior


def _survive_an_array(categories: Sequence[Any]) -> bool:
    if any(hasattr(value, "__len__") and not isinstance(value, str) for value in categories):
        return False
    kinds = {np.asarray(value).dtype.kind for value in categories}
    return len(kinds) == 1 or "O" in kinds


def is_point_with_tuples(x: Any, dimensions: Sequence[Any]) -> bool:
    """Whether x is one point that holds tuple categories, which skopt would take for a batch."""
    if not isinstance(x, list | tuple) or len(x) != len(dimensions):
        return False
    nested = [(v, d) for v, d in zip(x, dimensions, strict=True) if isinstance(v, list | tuple)]
    return bool(nested) and all(isinstance(d, Categorical) and v in d for v, d in nested)
