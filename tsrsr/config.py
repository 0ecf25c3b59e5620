"""Every switch and number of the search that moves regret, each with its reason.

Users have no knobs: all optimisers get ``Config()``. Ablations and the paper's baselines pass
another one. Before changing a default, run the scoreboard (docs/benchmarks/scoreboard.md).
Values are standardised and inputs lie on the unit cube.
"""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Config:
    # The design

    # With 10, regret on real work is a fifth higher at 15 evaluations.
    n_initial: int = 5

    # The rule

    # A function of (goal, batch, rng) in TS-RSR's place, for the paper's baselines.
    rule: Callable[..., None] | None = None
    # A joint draw costs the cube of its candidates, and few of them can hold its maximum.
    contenders: int = 160
    # A draw passes at least half the time, so this many fail once in a million.
    max_redraws: int = 20
    # Of the ratio and its gradient, for each pick. They pay on smooth functions of many inputs.
    polish_evaluations: int = 12
    # The polish costs the square of the points that σ is conditioned on. Picks past this many
    # fill the gaps between the others, for which the candidates are fine enough.
    polished_picks: int = 256

    # Candidates

    # Uniform ones find new basins, and those around the best points give the last digits.
    global_candidates: int = 256
    local_candidates: int = 384
    # The best points, or with several objectives the points of the front, to search around.
    anchors: int = 5
    front_anchors: int = 40
    # As shares of the box. Steps are log-uniform between them, as no one scale suits a whole run.
    local_steps: tuple[float, float] = (3e-4, 0.5)
    # Of the mean and its gradient, to find its peak, which is an anchor too.
    peak_evaluations: int = 40

    # Constraints and several objectives

    # A constraint's chance counts to this power. At 1, most picks fall just outside the boundary.
    constraint_caution: float = 3.0
    # Drawn for each pick, which takes the one with most hypervolume to gain.
    scalarisations: int = 64
    # How far the reference point lies behind the front, as a share of its extent.
    reference_margin: float = 0.2
    # A gain this small beside a loss does not stretch the front's extent.
    trade_off: float = 0.02

    # Failures

    # Of the best chance of success, below which a place is avoided: where failures look like
    # chance, and where the model explains them.
    safe_shares: tuple[float, float] = (0.8, 0.985)

    # Restarts

    # Of the picks, which go outside the solved basins or into a neglected branch.
    basin_share: float = 0.75
    branch_share: float = 0.5
    # The first results, which are taken to be spread over the space.
    earliest: int = 12
    # A basin is solved when this many of its best distinct values agree. For the best basin that
    # is within a share of its lead: a small share if the function is one big funnel, and a larger
    # one if the basin is a lone pit in flat ground, where a deeper pit could be anywhere.
    agreeing: int = 5
    funnel_agreement: float = 1e-5
    pit_agreement: float = 5e-3
    pit_depth: float = 5.0  # in interquartile ranges of the earliest values
    # Any other basin only has to show that it will not catch up: a share of its gap to the best.
    runner_up_agreement: float = 0.1
    # A branch has stalled after this many results that gain less than this share of their spread.
    branch_patience: int = 6
    branch_progress: float = 0.02

    # The model's priors, on logarithms

    # Times √d, as distances in the unit cube grow so.
    lengthscale: float = 0.5
    # Any two choices are as far apart as the ends of a range, and yet seldom unrelated.
    category_lengthscale: float = 1.5
    # Lengthscales scatter about their common mean as a Student's t: alike unless the data says
    # otherwise, and then free to be very different.
    lengthscale_scatter: float = 0.7
    lengthscale_degrees: float = 3.0
    # Of a one-input term, which is there for narrow valleys.
    additive_lengthscale: float = 0.2
    # A variance. The prior is wide, since users' functions range from exact to mostly noise.
    noise: float = 1e-3
    noise_spread: float = 6.0
    # The summed weight of related studies' means. It is wide, so that one can turn out to mislead.
    source_weight: float = 0.35
    source_spread: float = 0.4

    # The model's form

    # Each choice of a category adds an amount of its own, which carries over to untried mixes.
    main_effects: bool = True
    # Terms that the evidence may add, for ill-conditioned bowls, valleys across the axes and
    # separable functions. Each is tried up to this many features, and 0 turns it off.
    quadratic_features: int = 2000
    shear_features: int = 8
    additive_features: int = 20
    # The warp's offsets, in median gaps to the best value. None is no warp.
    softnesses: tuple[float | None, ...] = (None, 1.0, 0.1, 0.01)
    # In nats, against each added term and the RBF kernel. They extrapolate boldly, and with few
    # observations one of so many forms would often win by chance.
    handicap: float = 3.0
    # Whether wrong readings are looked for.
    robust: bool = True

    # Fitting, where these trade regret for time

    # The data must grow by these factors before a refit, and before other forms are tried.
    refit_growth: float = 1.1
    reselect_growth: float = 1.4
    # Newton steps for each.
    refit_steps: int = 4
    selection_steps: int = 10
    # A fit sees a third of the observations, but within these limits.
    fit_rows: tuple[int, int] = (120, 500)
    # Past this many observations the posterior is approximated, so that time grows linearly.
    exact_limit: int = 1000
