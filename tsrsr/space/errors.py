"""The errors of a space that its callers tell apart."""

from collections.abc import Iterator
from contextlib import contextmanager


class SpaceArgumentError(ValueError):
    """The conditions or the restrictions don't fit the parameters."""

    argument: str  # "conditions" or "feasible"


class PointError(ValueError):
    """A point has no value for a parameter, or one that the parameter can't take."""

    parameter: str
    fault: str | None  # None if the value is missing


@contextmanager
def blaming(argument: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        blamed = SpaceArgumentError(*error.args)
        blamed.argument = argument
        raise blamed from None
