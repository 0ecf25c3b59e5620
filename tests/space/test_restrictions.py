"""Linear restrictions and `AtMost`: parsed, never broken, and reaching their faces."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import kstest

from tsrsr import AtMost, Categorical, Integer, JournalError, Ordinal, Pool, Real, TSRSROptimizer
from tsrsr.optimizer import view_of
from tsrsr.space import make_space
from tsrsr.space.linear_text import parse
from tsrsr.space.projection import repair

ABC = dict.fromkeys("abc", (0, 1))
SUM = "a + b + c == 1"


def run(opt, loss, rounds=5, size=5, **options):
    for _ in range(rounds):
        points = opt.ask(size, **options)
        opt.tell(points, [loss(point) for point in points])
    return [o.x for o in opt.history]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a <= 2 * `b (%)`", [({"a": 1, "b (%)": -2}, 0, False)]),
        (
            "1 <= (a + lambda) / 2 - -3 ≤ 1e1",
            [({"a": -0.5, "lambda": -0.5}, 2, False), ({"a": 0.5, "lambda": 0.5}, 7, False)],
        ),
        ("a*3 - a == .5 + lambda", [({"a": 2, "lambda": -1}, 0.5, True)]),
    ],
)
def test_text_is_read_as_algebra(text, expected):
    assert parse(text, ["a", "b (%)", "lambda"]) == expected


@settings(max_examples=400)
@given(st.lists(st.sampled_from([*"ab+-*/()`=<. 20e", "<=", "==", "9e999"]) | st.text(max_size=2)))
def test_any_text_is_read_or_refused(pieces):
    try:
        comparisons = parse("".join(pieces), ["a", "b"])
    except ValueError as error:
        assert str(error)
    else:
        assert all(c.coefficients and np.isfinite(c.bound) for c in comparisons)


@pytest.mark.parametrize(
    ("feasible", "message"),
    [
        ("a * b <= 1", "not linear"),
        ("a / b <= 1", "not linear"),
        ("a ** 2 <= 1", "not linear"),
        ("__import__('os').getcwd() == 1", "not linear"),
        ("a + bb <= 1", r"'bb' is an unknown parameter.*'b'"),
        ("a + b = 1", "Write =="),
        ("a + b", "compares nothing"),
        ("kind <= 1", "is a category"),
        ("(" * 99 + "a" + ")" * 99 + " <= 1", "limit"),
        (["a + b >= 1.5", "a <= 0.2"], r"'a <= 0.2', which no point.*'a \+ b >= 1.5'"),
        ("2 * k == 5", "no point"),
        ("o == 3", "no point"),
        (["a + b + c == 2.5", AtMost(2, list("abc"))], "AtMost.*no point"),
        (AtMost(1, ["a", "z"]), "'z' is an unknown"),
    ],
)
def test_a_bad_restriction_is_refused_at_once(feasible, message):
    space = ABC | {"kind": Categorical(["x", "y"]), "k": Integer(0, 9), "o": Ordinal([1, 2, 4])}
    with pytest.raises(ValueError, match=f"feasible has .*{message}|feasible has {message}"):
        TSRSROptimizer(space, feasible=feasible)


KINDS = [Real(0, 1), Real(-2, 3), Real(0.1, 10, log=True), Real(0, 1, step=0.1), Integer(0, 6)]
KINDS += [Ordinal([0, 0.5, 2, 5]), Real(1000, 1001)]


@settings(max_examples=25)
@given(st.lists(st.sampled_from(KINDS), min_size=3, max_size=6), st.integers(0, 10**6))
@pytest.mark.filterwarnings("ignore:Every point")
def test_no_suggestion_breaks_a_restriction(kinds, seed):
    """The restrictions are built around a point, so that there is one."""
    rng, space = np.random.default_rng(seed), {f"p{j}": kind for j, kind in enumerate(kinds)}
    witness = TSRSROptimizer(space, seed=seed, initial_design="random").ask()[0]
    vanishing = [name for name in list(space)[:3] if getattr(space[name], "low", 0) <= 0]
    witness |= dict.fromkeys(vanishing[:1], 0)
    rows = rng.integers(-2, 3, (rng.integers(1, 4), len(space)))
    rows[:, -1] |= ~rows.any(axis=1)
    equal = rng.random(len(rows)) < 0.5
    bounds = rows @ list(witness.values()) + ~equal * rng.choice([0, 0.3], len(rows))
    feasible = [
        " + ".join(f"{c} * {name}" for c, name in zip(row, space, strict=True))
        + f" {'==' if is_equal else '<='} {float(bound)!r}"
        for row, bound, is_equal in zip(rows, bounds, equal, strict=True)
    ]
    feasible += [AtMost(len(vanishing) - 1, vanishing)] if vanishing else []
    opt = TSRSROptimizer(space, feasible=feasible, seed=seed, n_initial=4)
    slopes = rng.normal(size=len(space))
    points = run(opt, lambda p: np.sin(slopes @ list(p.values())), 3, 4)
    points += opt.ask(2, fixed={"p0": witness["p0"]})
    for point in points + view_of(opt).rounded(points[-3:]):
        misses = rows @ list(point.values()) - bounds
        assert (np.where(equal, abs(misses), misses) <= 1e-9).all()
        assert not vanishing or 0 in [point[name] for name in vanishing]
        for kind, value in zip(kinds, point.values(), strict=True):
            if isinstance(kind, Ordinal):
                assert value in kind.levels
            else:
                assert kind.low <= value <= kind.high
                assert not kind.step or value == round(value, 1)


def test_the_projection_is_scipy_s():
    space = make_space(dict.fromkeys("abcd", (0, 1)), None, ["a + 2*b + c + 3*d == 2"])
    starts = np.random.default_rng(0).uniform(0.01, 1, (20, 4))
    found = repair(space.restrictions, starts, np.array([np.zeros(4), np.ones(4)]), {})
    plane = {"type": "eq", "fun": lambda x: x @ [1, 2, 1, 3] - 2}
    for start, point in zip(starts, found, strict=True):
        nearest = minimize(
            lambda x, s: ((x - s) ** 2).sum(),
            start,
            (start,),
            bounds=[(0, 1)] * 4,
            constraints=plane,
            tol=1e-12,
        )
        np.testing.assert_allclose(point, nearest.x, atol=1e-5)


def test_inner_points_of_a_mixture_are_uniform():
    opt = TSRSROptimizer(ABC, feasible=SUM, initial_design="random", seed=0)
    shares = opt.ask(600, as_frame=True).to_numpy()
    assert kstest(shares[(shares > 0).all(axis=1), 0], "beta", (1, 2)).pvalue > 0.01


@pytest.mark.parametrize(("count", "sign"), [(20, "=="), (8, "<=")])
def test_a_thin_region_is_searched_to_its_face(count, sign):
    names = [f"s{j}" for j in range(count)]
    opt = TSRSROptimizer(
        dict.fromkeys(names, (0, 1)), feasible=f"{' + '.join(names)} {sign} 1", seed=0
    )
    points = run(
        opt, lambda p: (p["s0"] - 0.6) ** 2 + (p["s1"] - 0.4) ** 2 + sum(list(p.values())[2:]), 14
    )
    totals = np.array([sum(p.values()) for p in points])
    assert (
        (abs(totals - 1) < 1e-9).all() if sign == "==" else totals.min() < 0.9 < totals.max() <= 1
    )
    assert opt.best.y < 0.01 and list(opt.best.x.values())[2:] == [0] * (count - 2)


def test_a_stepped_mixture_is_used_up_before_any_replicate():
    space = dict.fromkeys("abcd", Real(0, 1, step=0.2))
    opt = TSRSROptimizer(space, feasible=["a + b + c + d == 1", AtMost(2, list(space))], seed=0)
    grid = itertools.product([0, 0.2, 0.4, 0.6, 0.8, 1], repeat=4)
    expected = {x for x in grid if abs(sum(x) - 1) < 1e-9 and x.count(0) >= 2}
    assert {tuple(p.values()) for p in run(opt, lambda p: p["a"], 7, 4)} == expected


def test_an_inactive_share_is_zero_and_functions_mix_in():
    opt = TSRSROptimizer(
        ABC | {"doped": Categorical([False, True])},
        conditions={"c": {"doped": [True]}},
        feasible=[SUM, "c >= 0.1", lambda p: p["a"] > 0.2],
        seed=0,
    )
    points = run(opt, lambda p: p["b"] * p["a"])
    assert {p["doped"] for p in points} == {False, True}
    for p in points:
        assert p["a"] + p["b"] + p.get("c", 0) == pytest.approx(1, abs=1e-9)
        assert p["a"] > 0.2 and p.get("c", 1) >= 0.1
    with pytest.raises(ValueError, match=r"fixed holds \['a', 'b'\]"):
        opt.ask(fixed={"a": 0.9, "b": 0.9})


@pytest.mark.parametrize("share", [Real(0, 1), Real(0, 1, step=0.1)])
def test_a_weighed_point_settles_its_own_and_may_be_best(share):
    opt = TSRSROptimizer(dict.fromkeys("abc", share), feasible=SUM, seed=0)
    weighed = {name: abs(value - 0.006) for name, value in opt.ask()[0].items()}
    opt.tell([weighed, {"a": 1, "b": 1, "c": 1}], [1, 0])
    assert not opt.pending and opt.best.x == weighed and opt.history[1].outside


def test_restrictions_are_in_the_journal(tmp_path):
    opt = TSRSROptimizer(
        ABC, feasible=[SUM, AtMost(2, list("abc"))], journal=tmp_path / "j", seed=0
    )
    run(opt, lambda p: p["a"], 3)
    opt.save(tmp_path / "copy")
    assert TSRSROptimizer.load(tmp_path / "copy").ask(3) == opt.ask(3)
    with pytest.raises(JournalError, match="its restrictions are"):
        TSRSROptimizer(ABC, feasible="a + b + c == 2", journal=tmp_path / "j")


def test_a_pool_is_filtered():
    rows = pd.DataFrame(np.random.default_rng(0).random((5000, 2)), columns=["a", "b"])
    points = run(TSRSROptimizer(Pool(rows), feasible="a + b <= 0.2", seed=0), lambda x: -x[0])
    assert np.sum(points, axis=1).max() <= 0.2


def test_rounded_points_that_collide_move_and_keep_few_digits():
    opt = TSRSROptimizer({"heat": (20, 90), "time": (0, 1)})
    points = view_of(opt).rounded([{"heat": 70 - k / 1e4, "time": 0.50001} for k in range(5)])
    assert len({tuple(p.values()) for p in points}) == 5
    assert all(p["heat"] == round(p["heat"], 1) == pytest.approx(70, abs=10) for p in points)
