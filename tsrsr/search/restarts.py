"""Turns some picks to another part of the space, with a model of that part alone.

Once the model is sure of a basin or a branch, the plain rule keeps to it, even if it is the
second best.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tsrsr.gp.subsets import representatives
from tsrsr.search.basins import solved_basins
from tsrsr.search.beliefs import Beliefs
from tsrsr.search.branches import neglected_branch
from tsrsr.support.arrays import Array

# Picks go to one model or the other in turns, which saves building both. Past the rows that a fit
# can see, building one takes most of an ask, and the turns are longer.
_TURN, _LONG_TURN = 5, 50


@dataclass(frozen=True)
class Restart:
    beliefs: Beliefs
    holds: Callable[[Array], Array]  # which points are in its part of the space

    def takes(self, positions: Array, phase: float, rows: int) -> Array:
        """Which picks are its own, by their positions among all that are pending."""
        config = self.beliefs.config
        stay, turn = 1 - config.restart_share, _LONG_TURN if rows > config.most_fit_rows else _TURN
        return np.asarray((phase + positions // turn * stay) % 1 >= stay)


def restart_of(beliefs: Beliefs) -> Restart | None:
    evidence = beliefs.evidence
    if evidence.y.shape[1] + evidence.constraints.shape[1] > 1 or evidence.targets:
        return None
    if len(evidence) < beliefs.config.earliest or not beliefs.values_differ:
        return None
    return _in_neglected_branch(beliefs) or _outside_solved_basins(beliefs)


def _in_neglected_branch(beliefs: Beliefs) -> Restart | None:
    space, evidence, trusted = beliefs.space, beliefs.evidence, beliefs.usable & ~beliefs.suspects
    branch = neglected_branch(space, evidence.unit, evidence.y[:, 0], trusted, beliefs.config)
    if branch is None:
        return None
    column, code = branch

    def holds(unit: Array) -> Array:
        return np.asarray(space.to_codes(unit)[:, column] == code)

    rows = np.flatnonzero(trusted & holds(evidence.unit))
    own = beliefs.of_rows(rows, f"in branch {column} {code}")
    if not own.informative:
        own = beliefs.of_rows(np.flatnonzero(trusted), "elsewhere")
    return Restart(own, holds)


def _outside_solved_basins(beliefs: Beliefs) -> Restart | None:
    (data, found), config = beliefs.fitted_objective(0), beliefs.config
    lengthscale = found.hyperparameters.lengthscale
    rows = representatives(data, lengthscale, config.exact_limit)
    earliest = data.y[: config.earliest]
    basins = solved_basins(data.X[rows], data.y[rows], lengthscale[data.groups], earliest, config)
    if basins is None:
        return None

    def holds(unit: Array) -> Array:
        return basins.outside(beliefs.space.features(unit))

    others = np.flatnonzero(beliefs.usable)[rows[~basins.members]]
    rest = beliefs.of_rows(others[~beliefs.suspects[others]], "elsewhere")
    return Restart(rest, holds) if rest.informative else None
