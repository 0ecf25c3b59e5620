"""Never: combinations that are ruled out, in a form that can be stored."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tsrsr import Categorical, Integer, JournalError, Never, Ordinal, Pool, Real, TSRSROptimizer

SPACE = {"solvent": Categorical(["water", "DCM", "THF"]), "heat": (20, 90), "n": Integer(1, 4)}
RULES = [Never({"solvent": "DCM", "heat": (40, 90)}), Never({"solvent": ["water", "THF"], "n": 4})]


def is_ruled_out(point):
    return point["heat"] >= 40 if point["solvent"] == "DCM" else point["n"] == 4


@pytest.mark.parametrize("more", [[], ["heat + 10 * n <= 100"]])
def test_a_run_keeps_out_and_finds_the_edge(more, tmp_path):
    opt = TSRSROptimizer(SPACE, feasible=RULES + more, seed=0, journal=tmp_path / "run.jsonl")
    for step in range(8):
        opt = TSRSROptimizer.load(tmp_path / "run.jsonl") if step == 3 else opt
        opt = pickle.loads(pickle.dumps(opt)) if step == 5 else opt
        points = opt.ask(4)
        assert not any(map(is_ruled_out, points))
        opt.tell(points, [-p["heat"] / 20 - p["n"] - 9 * (p["solvent"] == "DCM") for p in points])
    assert opt.best.x == {"solvent": "DCM", "heat": pytest.approx(40, abs=0.5), "n": 4}
    assert sum(opt.importances().values()) == pytest.approx(1)
    opt.tell({"solvent": "DCM", "heat": 60, "n": 4}, -99)
    assert opt.history[-1].outside and opt.best.y > -99


def test_a_journal_knows_its_rules(tmp_path):
    TSRSROptimizer(SPACE, feasible=RULES, journal=(path := tmp_path / "run.jsonl"))
    assert len(TSRSROptimizer(SPACE, feasible=RULES[::-1], journal=path).ask()) == 1
    with pytest.raises(JournalError, match="its restrictions are"):
        TSRSROptimizer(SPACE, feasible=RULES[0], journal=path)


SOME = st.lists(st.integers(0, 2), min_size=1, max_size=3, unique=True)


@pytest.mark.filterwarnings("error")
@settings(max_examples=40)
@given(
    st.lists(st.dictionaries(st.sampled_from("abc"), SOME, min_size=1), min_size=1, max_size=4),
    st.booleans(),
)
def test_exactly_the_other_points_are_asked(rules, as_pool):
    grid = pd.DataFrame(itertools.product(range(3), repeat=3), columns=list("abc"))
    left = grid[~np.any([grid[list(r)].isin(r).all(axis=1) for r in rules], axis=0)]
    space = {"a": Categorical([0, 1, 2]), "b": Ordinal([0, 1, 2]), "c": Integer(0, 2)}
    if as_pool:
        space, rules = Pool(grid), [{k: v * 3 for k, v in rule.items()} for rule in rules]
    if not len(left):
        with pytest.raises(ValueError, match="no point of the space can keep"):
            TSRSROptimizer(space, feasible=list(map(Never, rules)))
        return
    asked = TSRSROptimizer(space, feasible=list(map(Never, rules))).ask(len(left), as_frame=True)
    assert sorted(asked.to_numpy().tolist()) == left.to_numpy().tolist()


def test_an_inactive_parameter_does_not_match_and_a_changed_space_keeps_the_rule():
    opt = TSRSROptimizer(
        SPACE, conditions={"heat": {"solvent": ["DCM"]}}, feasible=Never({"heat": Real(20, 90)})
    )
    opt.change_space(SPACE | {"n": Integer(1, 9)})
    assert {point["solvent"] for point in opt.ask(12)} == {"water", "THF"}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"solvnt": "DCM"}, "'solvnt' is an unknown parameter"),
        ({"solvent": "dcm"}, "'dcm' is not one of the choices"),
        ({"heat": (90, 40)}, "is no .low, high. range"),
        ({"heat": [40, 90]}, "Write a range as a tuple"),
        ({"heat": (0, np.inf)}, "no point of the space can keep"),
        ({"n": []}, "the list is empty"),
        ({}, "Never needs a dict"),
    ],
)
def test_a_mistake_is_refused_at_once(values, message):
    with pytest.raises((ValueError, TypeError), match=message):
        TSRSROptimizer(SPACE, feasible=Never(values))
