"""Labels, tensors, single precision and `fixed=`: each is read rightly or refused."""

import warnings
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsrsr import Categorical, Integer, Ordinal, Pool, Real, TSRSROptimizer

AB = {"a": (0, 1), "b": (0, 1)}
TABLE = pd.DataFrame({"a": [0.9, 0.1, 0.5], "b": [0.2, 0.3, 0.4]}, index=["p", "q", "r"])


class Tensor:
    """As a scalar that tracks gradients behaves."""

    shape = ()

    def __init__(self, value):
        self.value = value

    def __array__(self, *args, **kwargs):
        raise RuntimeError("Can't call numpy() on Tensor that requires grad.")

    def __float__(self):
        return self.value


@given(st.lists(st.permutations(["p", "q", "r"]), min_size=5, max_size=5))
def test_every_argument_is_matched_by_its_labels(orders):
    a, b, y, noise, limit = (TABLE.loc[order] for order in orders)
    opt = TSRSROptimizer(AB)
    X = {"a": a["a"], "b": b["b"]}
    opt.tell(X, y["a"] * 10, noise_std=noise["b"], constraints=limit[["a", "b"]])
    for o in opt.history:
        assert (o.y, o.noise_std, *o.constraints) == (10 * o.x["a"], o.x["b"], *o.x.values())


@pytest.mark.parametrize(
    ("X_index", "y_index"),
    [([1, 2, 0], [0, 1, 2]), ([0, 1, 2], [2, 0, 1]), ("pqr", "pqs"), ("ppq", "pqp")],
)
def test_labels_that_may_or_may_not_be_meant_are_refused(X_index, y_index):
    opt = TSRSROptimizer(AB)
    with pytest.raises(ValueError, match=r"index.*to_numpy"):
        opt.tell(TABLE.set_axis(list(X_index)), pd.Series([1, 2, 3], list(y_index)))
    assert not opt.history


@pytest.mark.parametrize(("X_index", "y_index"), [("pqr", None), ([7, 2, 0], None), (None, "rpq")])
def test_a_default_index_means_nothing(X_index, y_index):
    opt = TSRSROptimizer(AB)
    X = pd.DataFrame(TABLE.to_dict("list"), X_index and list(X_index))
    opt.tell(X, pd.Series([9, 1, 5], y_index and list(y_index)))
    assert [o.y for o in opt.history] == [10 * o.x["a"] for o in opt.history]


def test_columns_of_results_keep_the_order_first_told(tmp_path):
    opt = TSRSROptimizer(AB, direction=["minimize", "maximize"], journal=tmp_path / "j")
    opt.tell(TABLE[:2], pd.DataFrame({"cost": [1, 2], "gain": [10, 20]}))
    opt = TSRSROptimizer.load(tmp_path / "j")
    opt.tell(TABLE[2:], pd.DataFrame({"gain": [30], "cost": [3]}))
    opt.tell(TABLE.loc["p"], pd.Series({"gain": 40, "cost": 4}))
    assert [list(o.y) for o in opt.history] == [[1, 10], [2, 20], [3, 30], [4, 40]]
    with pytest.raises(ValueError, match="earlier results had"):
        opt.tell(TABLE[2:], pd.DataFrame({"gain": [30], "Cost": [3]}))


@pytest.mark.parametrize("space", [Pool(TABLE), AB], ids=["pool", "dict"])
@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.iloc[0],
        lambda frame: [frame.iloc[0]],
        lambda frame: list(frame.itertuples()),
        lambda frame: frame.to_records(index=False),
        lambda frame: namedtuple("Row", frame.columns)(*frame.iloc[0]),
    ],
)
def test_names_are_never_read_by_position(space, form):
    opt, backwards = TSRSROptimizer(space), TABLE[["b", "a"]][:1]
    with pytest.raises(ValueError, match="unknown parameter 'B'"):
        opt.tell(form(backwards.rename(columns=str.upper)), [0])
    opt.tell(form(backwards), [0])
    assert opt.to_dataframe()[["a", "b"]].values.tolist() == [[0.9, 0.2]]


def test_tensors_are_numbers_everywhere():
    opt = TSRSROptimizer({"a": (Tensor(0.0), Tensor(1.0)), "k": Ordinal([1, 2])})
    x = {"a": Tensor(0.5), "k": Tensor(2.0)}
    opt.add_pending(x)
    opt.report(x, Tensor(3.0), Tensor(1.0))
    opt.tell([x], [Tensor(0.25)], noise_std=Tensor(0.1), constraints=[[Tensor(-1.0)]])
    best = opt.best
    assert (best.x, best.y, best.noise_std, best.curve) == ({"a": 0.5, "k": 2}, 0.25, 0.1, {1: 3})
    assert opt.ask(fixed={"a": Tensor(0.75)})[0]["a"] == 0.75


def test_single_precision_finds_its_bound_step_level_and_choice():
    space = {
        "a": (0.7, 0.9),
        "s": Real(0, 0.3, step=0.1),
        "o": Ordinal([0.1, 0.2]),
        "c": Categorical([0.1, 0.2]),
    }
    opt, point = TSRSROptimizer(space), {"a": 0.7, "s": 0.3, "o": 0.1, "c": 0.2}
    single = {name: np.float32(value) for name, value in point.items()}
    opt.tell(single, 1)
    assert opt.best.x == point
    assert opt.ask(fixed={"a": single["a"]})[0]["a"] == 0.7
    with pytest.raises(ValueError, match="outside the bounds"):
        opt.tell(single | {"a": np.float32(0.6999)}, 1)


def test_only_a_list_of_two_whole_numbers_gets_the_warning():
    with pytest.warns(UserWarning, match=r"Integer\(32, 64\).*Categorical\(\[32, 64\]\)") as caught:
        assert TSRSROptimizer({"batch": [32, 64]}).dimensions == {"batch": Real(32, 64)}
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        TSRSROptimizer({"a": (32, 64), "b": [0.0, 0.5]})
        TSRSROptimizer([[0, 1]])


@pytest.mark.parametrize("column", [pd.Series, np.array, pd.Index, pd.Categorical])
def test_a_column_gives_its_distinct_values(column):
    assert Categorical(column(["y", "x", "y"])).choices == ("y", "x")
    assert Ordinal(column([2.5, 1.0, 2.5])).levels == (2.5, 1.0)


def test_the_error_names_the_word_that_made_a_column_text():
    opt, column = TSRSROptimizer(AB), ["0.1", "0.2", "n.d."]
    with pytest.raises(ValueError, match=r"row 2, parameter 'b': 'n\.d\.'"):
        opt.tell(TABLE.assign(b=column), [1, 2, 3])
    with pytest.raises(TypeError, match=r"y row 2 is 'n\.d\.'"):
        opt.tell(TABLE, pd.Series(column))
    with pytest.raises(ValueError, match=r"'n\.d\.' at row 2, column 'b'"):
        Pool(TABLE.assign(b=column))


SPACE = {
    "r": Real(0.01, 1, log=True),
    "s": Real(0, 1, step=0.25),
    "k": Integer(1, 9),
    "o": Ordinal([1, 2, 4, 8]),
    "w": Ordinal(["low", "mid", "high"]),
    "c": Categorical(["x", "y", ("x", "y")]),
}


@pytest.mark.parametrize(
    ("name", "part", "values"),
    [
        ("r", Categorical([0.1, 0.5]), {0.1, 0.5}),
        ("s", (0.2, 0.8), {0.25, 0.5, 0.75}),
        ("k", (2, 4), {2, 3, 4}),
        ("k", Ordinal([1, 9]), {1, 9}),
        ("o", (2, 5), {2, 4}),
        ("w", ["low", "high"], {"low", "high"}),
        ("c", Categorical(["x", ("x", "y")]), {"x", ("x", "y")}),
        ("c", ("x", "y"), {("x", "y")}),
    ],
)
def test_fixed_takes_what_a_space_takes(name, part, values):
    opt = TSRSROptimizer(SPACE, seed=0)
    points = opt.ask(16, fixed={name: part})
    opt.tell(points, [p["r"] + p["k"] for p in points])
    assert {p[name] for p in points + opt.ask(4, fixed={name: part})} == values


@pytest.mark.parametrize(
    "fixed",
    [{"r": (0, 2)}, {"s": (0.3, 0.4)}, {"o": 3}, {"c": Categorical(["q"])}, {"k": (1, 2, 3)}],
)
def test_fixed_outside_the_space_is_refused(fixed):
    with pytest.raises(ValueError, match=rf"fixed\['{next(iter(fixed))}'\]"):
        TSRSROptimizer(SPACE).ask(fixed=fixed)
