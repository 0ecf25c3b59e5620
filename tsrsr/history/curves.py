"""A run's learning curve."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass
class Curve:
    """Values in the user's sign, by rising step."""

    steps: list[float] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    earlier: "Curve | None" = None  # the first longest pass before the count started again

    @property
    def judged(self) -> "Curve":
        """Folds differ in difficulty, so runs are compared on their first. A rerun gets further."""
        return self.earlier if self.earlier and len(self.earlier.steps) >= len(self.steps) else self

    @property
    def reports(self) -> tuple[list[float], list[float]]:
        """Steps and values from which `extend` makes this curve again."""
        earlier = self.earlier or Curve()
        return earlier.steps + self.steps, earlier.values + self.values

    def extend(self, steps: Iterable[float], values: Iterable[float]) -> "Curve":
        """A step that comes again means a rerun from there, which replaces what followed."""
        for step, value in zip(steps, values, strict=True):
            at = bisect_left(self.steps, step)
            if self.steps[at : at + 1] == [step]:
                if at == 0 and len(self.steps) > 1:
                    self.earlier = Curve(self.judged.steps[:], self.judged.values[:])
                del self.steps[at:], self.values[at:]
            elif at == 0:
                self.earlier = None  # It began elsewhere, so the two can't be told apart in a list.
            self.steps.insert(at, step)
            self.values.insert(at, value)
        return self
