"""A run's learning curve."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Curve:
    """Values in the user's sign, by rising step."""

    steps: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def extend(self, steps: Iterable[float], values: Iterable[float]) -> None:
        """A step that comes again means a rerun from there, which replaces what followed."""
        for step, value in zip(steps, values, strict=True):
            at = bisect_left(self.steps, step)
            if self.steps[at : at + 1] == [step]:
                del self.steps[at:], self.values[at:]
            self.steps.insert(at, step)
            self.values.insert(at, value)
