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

    # With 10, regret on real work is a tenth higher early on, and about the same at the end.
    n_initial: int = 5
    # People put their bounds around what they expect to work, so the first point lies in this
    # central share of each range. It is not the very centre, so that seeds still differ.
    first_point_share: float = 0.1

    # The rule

    # A function of (goal, batch, rng) in TS-RSR's place, for the paper's baselines.
    rule: Callable[..., None] | None = None
    # A joint draw costs the cube of its candidates, and few of them can hold its maximum.
    contenders: int = 160
    # A draw passes at least half the time, so this many fail once in a million.
    max_redraws: int = 20
    # Of the ratio and its gradient, for each pick. They pay on smooth functions of many inputs.
    polish_evaluations: int = 10
    polish_tolerance: float = 3e-4  # It ends at a step that promises less than this share.
    # A discrete parameter with this many values is smooth enough to polish.
    polished_from: int = 50
    # The polish costs the square of the points that σ is conditioned on. Picks past this many
    # fill the gaps between the others, for which the candidates are fine enough.
    polished_picks: int = 256

    # Candidates

    # Uniform ones find new basins, and those around the best points give the last digits.
    global_candidates: int = 400
    local_candidates: int = 600
    # Each costs the square of the observations, so past few_rows they thin out, down to this share.
    fewest_candidates: float = 0.6
    # The best points, or with several objectives the points of the front, to search around.
    anchors: int = 5
    front_anchors: int = 40
    # As shares of the box. Steps are log-uniform between them, as no one scale suits a whole run.
    local_steps: tuple[float, float] = (3e-4, 0.5)
    # Of the mean and its gradient, to find its peak, which is an anchor too.
    peak_evaluations: int = 40
    # A finite region up to this size is scored whole, which costs little more than a sample.
    whole_region: int = 4096
    # The best blends often lack some parts. So these shares of a restricted region's random points
    # lie on a face, and of its perturbations keep to their face or drop one more part.
    on_faces: float = 0.4
    keep_face: float = 0.6
    drop_part: float = 0.15

    # Constraints and several objectives

    # A constraint's chance counts to this power. At 1, most picks fall just outside the boundary.
    constraint_caution: float = 3.0
    # Drawn for each pick, which takes the one with most hypervolume to gain.
    scalarisations: int = 64
    # How far the reference point lies behind the front, as a share of its extent.
    reference_margin: float = 0.2
    # A gain this small beside a loss does not stretch the front's extent. At 0.02, a front that
    # starts out level can be taken for one point.
    trade_off: float = 0.004

    # Costs and replicates

    # Each evaluation is charged this share of the best ones' cost on top of its own. So a point
    # that is free is picked only if its chance is at least about this share of theirs.
    overhead: float = 0.1
    # For each input, at least and at most. With fewer, an exact function still looks noisy.
    rows_to_see_noise: tuple[int, int, int] = (8, 24, 48)
    # The unexplained share of the values' variance, below which a replicate may repeat a number.
    visible_noise: float = 0.01
    # Whoever asks for replicates expects noise. A fit that starts from little of it stays there.
    expected_noise: float = 0.1

    # Failures

    # Of the best chance of success, below which a place is avoided: where failures look like
    # chance, and where the model explains them.
    safe_shares: tuple[float, float] = (0.8, 0.985)
    # The model of success must be free to find no signal, or chance failures would bar places.
    # So it has these in place of the variance, its scales and the lengthscale below.
    success_prior: tuple[float, float, float] = (1.0, 4.0, 0.5)

    # Restarts

    # Of the picks, which go outside the solved basins or into a neglected branch. More would cost
    # the last digits where there is one basin.
    restart_share: float = 0.5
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

    # Times √d, as distances in the unit cube grow so. A longer one makes the model too sure of
    # places far from its data.
    lengthscale: float = 0.3
    # Any two choices are as far apart as the ends of a range, and yet seldom unrelated.
    category_lengthscale: float = 1.5
    # Lengthscales scatter about their common mean as a Student's t: alike unless the data says
    # otherwise, and then free to be very different.
    lengthscale_scatter: float = 0.7
    lengthscale_degrees: float = 3.0
    # Of a one-input term, which is there for narrow valleys. A longer one takes them for noise.
    additive_lengthscale: float = 0.08
    # The signal's variance is a Cauchy around twice the values', since a search sees less than the
    # function's whole range. A few points can't talk it down, and many can take it anywhere.
    variance: float = 2.0
    # Below and above that. A wide one below costs on real work, and a narrow one above costs smooth
    # functions their early gains. A quadratic term may explain it all, and then both are wide.
    variance_scales: tuple[float, float] = (0.5, 2.0)
    # The noise's variance. The prior is wide, as users' functions range from exact to mostly noise.
    noise: float = 1e-3
    noise_spread: float = 6.0
    # The summed weight of related studies' means. It is wide, so that one can turn out to mislead.
    source_weight: float = 0.35
    source_spread: float = 0.4
    # Of each related study: the rows that its mean rests on, and its best points, as anchors.
    source_rows: int = 300
    source_anchors: int = 2

    # The model's form

    # Each choice of a category adds an amount of its own, which carries over to untried mixes.
    main_effects: bool = True
    # Terms that the evidence may add, for ill-conditioned bowls, valleys across the axes and
    # separable functions. Each is tried up to this many features, and 0 turns it off.
    quadratic_features: int = 2000
    shear_features: int = 8
    additive_features: int = 20
    # With fewer observations an added term can only win by chance.
    terms_from: int = 12
    # The warp's offsets, in median gaps to the best value. None is no warp.
    softnesses: tuple[float | None, ...] = (None, 1.0, 0.1, 0.01)
    # In nats, against each added term and the RBF kernel. They extrapolate boldly, and with few
    # observations one of so many forms would often win by chance. At 3, bowls are noticed late.
    handicap: float = 1.0

    # Strays: wrong readings and penalties

    robust: bool = True  # whether wrong readings are looked for
    # With fewer rows any value could be the odd one, and more take too long.
    reviewed_rows: tuple[int, int] = (12, 400)
    most_wrong: float = 0.2  # Beyond this share of the rows, it is the model that is wrong.
    # In nats: of each wrong reading, and of there being any. The latter grows with the rows, as
    # does what any function with heavy tails would gain by dropping its extremes.
    wrong_price: float = 3.0
    first_wrong_price: tuple[float, float] = (8.0, 0.3)
    # In interquartile ranges of the earliest values: for the first stray, and once there are known
    # to be some. A smaller miss is more likely the model's fault.
    far_off: tuple[float, float] = (0.5, 0.1)
    # As a share of the range of all values. A larger jump can't wait for the next refit.
    startling: float = 0.3
    # A value is a feature of the function if its neighbour is off alike, within this factor, or if
    # a model of all the other values explains this share of its miss.
    alike: float = 2.0
    explained: float = 0.2
    close: float = 0.06  # Within this share of the diagonal, two points count as one place.
    # A good value has been tried again if a result lies so near it that chance would put one there
    # this seldom. A screen's lone hit is doubted that often.
    chance_neighbour: float = 0.005
    same_place: float = 2e-3  # A result this near always counts, so a retest is put there.
    # A value this many times further from the best than all ordinary ones stands for a failure.
    penalty_jump: float = 1e3

    # Fitting, where these trade regret for time

    # Up to this many observations, linear algebra costs less than the Python around it.
    few_rows: int = 120
    # The data must grow by these factors before a refit, and before other forms are tried. Trying
    # them takes a third of all the time, but a stale form costs a smooth function its last digits.
    refit_growth: float = 1.1
    reselect_growth: float = 1.4
    # Newton steps for each.
    refit_steps: int = 4
    selection_steps: int = 10
    worth_a_step: float = 0.3  # in nats
    # A fit sees a third of the observations, but at least few_rows and at most this many.
    most_fit_rows: int = 500
    # Past this many observations the posterior is approximated, so that time grows linearly.
    exact_limit: int = 1000
