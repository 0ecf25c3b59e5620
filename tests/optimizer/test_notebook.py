"""What a notebook shows, read back with an XML parser."""

import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from tsrsr import Categorical, CloseTo, Pool, TSRSROptimizer, minimize


def shown(thing):
    return ElementTree.fromstring(thing._repr_html_())


def rows(thing):
    return [[cell.text for cell in row] for row in shown(thing).iter("tr")]


@pytest.mark.parametrize(
    ("direction", "order", "records"),
    [("minimize", "4 2 0 3", 3), ("maximize", "3 0 2 4", 2), (CloseTo(5.8), "0 3 2 4", 1)],
)
def test_the_best_come_first_and_the_staircase_has_a_step_for_each_record(
    direction, order, records
):
    opt = TSRSROptimizer([(0, 1)], direction=direction)
    opt.tell(np.linspace(0, 1, 6)[:, None], [5, None, 3, 8, 1, 0])
    opt.withdraw(5)
    assert [row[0] for row in rows(opt)] == ["row", *order.split()]
    assert ["2", "3", "0.4"] in rows(opt)
    assert shown(opt).find("svg/path").get("d").count("V") == records


def test_users_text_stays_text():
    name, choice = "<script>alert(1)</script>", '<img src=x onerror="a&b">'

    def loss(point):
        if point[name] == "fails":
            raise ValueError("</p><iframe>")
        return point["x"]

    result = minimize(loss, {name: Categorical([choice, "fails"]), "x": (0, 1)}, n_calls=8, seed=0)
    for thing in (result, result.optimizer):
        assert not {"script", "img", "iframe"} & {each.tag for each in shown(thing).iter()}
        assert name in rows(thing)[0] and choice in rows(thing)[1]
    assert "</p><iframe>" in "".join(shown(result).itertext())


def test_empty_wide_extreme_and_branching_runs():
    assert not rows(TSRSROptimizer([(0, 1)]))
    wide = TSRSROptimizer(Pool(np.random.default_rng(0).random((9, 50))))
    wide.tell(wide.ask(3), [1e308, -1e308, 0])
    assert len(rows(wide)[1]) == 15
    assert not re.search("nan|inf", shown(wide).find("svg/path").get("d"))
    space = {"kind": Categorical(["a" * 99, "b"]), "x": (0, 1)}
    opt = TSRSROptimizer(space, conditions={"x": {"kind": ["b"]}}, direction=["minimize"] * 2)
    opt.tell(
        [{"kind": "a" * 99}, *({"kind": "b", "x": x} for x in (0, 1))], [[0, 1], [1, 0], [2, 2]]
    )
    assert rows(opt)[1:] == [["0", "0", "1", "a" * 39 + "…", None], ["1", "1", "0", "b", "0"]]
    assert len(shown(opt).findall("svg")) == 2


def test_showing_changes_no_suggestion_and_the_result_pickles_as_scipy_s():
    result = minimize(lambda x: x[0] + x[1], [(0, 1)] * 2, n_calls=12, seed=0)
    twin = pickle.loads(pickle.dumps(result))
    shown(result)
    assert type(twin) is OptimizeResult and twin.fun == result.fun
    np.testing.assert_array_equal(twin.optimizer.ask(2), result.optimizer.ask(2))
