"""`Ordinal`, descriptors, and pools with text."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tsrsr import Categorical, GaussianProcess, Ordinal, Pool, Real, TSRSROptimizer
from tsrsr.space import make_space


@pytest.mark.parametrize(
    ("dimension", "places"),
    [
        (Ordinal([10, 1, 2]), [10, 1, 2]),
        (Ordinal([1, 10, 1000], log=True), [0, 1, 3]),
        (Ordinal(["low", "mid", "high"]), [0, 1, 2]),
    ],
)
def test_levels_keep_their_distances(dimension, places):
    space = make_space({"p": dimension})
    found = space.features(space.to_unit(space.encode([{"p": v} for v in dimension.levels])))[:, 0]
    assert np.corrcoef(found, places)[0, 1] == pytest.approx(1)


def test_the_very_levels_come_back_also_from_a_journal(tmp_path):
    space = {"n": Ordinal([1, 2.5, np.int64(100)]), "w": Ordinal([None, (1, 2), "x"])}
    points = TSRSROptimizer(space, journal=tmp_path / "j").ask(9)
    for found in (points, TSRSROptimizer.load(tmp_path / "j").pending):
        assert {(p["n"], type(p["n"])) for p in found} == {(v, type(v)) for v in space["n"].levels}
        assert len({repr(p) for p in found}) == 9


def test_a_value_between_levels_needs_allow_outside():
    opt = TSRSROptimizer({"n": Ordinal([32, 64])})
    with pytest.raises(ValueError, match=r"48.0 is not one of \[32, 64\].*allow_outside"):
        opt.tell({"n": 48}, 0)
    opt.tell([{"n": 48}, {"n": 64}], [0, 1], allow_outside=True)
    assert opt.best.x == {"n": 64}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Ordinal(["a", "b"], log=True), "numbers above 0"),
        (lambda: Ordinal([1, 1.0]), "twice"),
        (lambda: Ordinal([1, np.nan]), "NaN"),
        (lambda: Categorical(["a", "b"], descriptors={"a": [1]}), r"no row for \['b'\]"),
        (lambda: Categorical(["a", "b"], descriptors={"a": [1], "b": [1, 2]}), "as many"),
        (
            lambda: Categorical(["a"], descriptors=pd.DataFrame({"v": [1, 2]}, ["a", "a"])),
            "several",
        ),
    ],
)
def test_bad_levels_and_descriptors_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def messy_table(rng):
    """Forty choices whose value follows a hidden number, and a table that reflects it."""
    hidden, names = rng.normal(size=40), [f"s{i}" for i in range(40)]
    cells = (hidden[:, None] + 0.3 * rng.normal(size=(40, 200))) * np.geomspace(1e-9, 1e9, 200)
    cells[rng.random(cells.shape) < 0.1] = np.nan
    table = pd.DataFrame(cells, names).assign(same=1.0, empty=np.nan, name=names, wild=np.inf)
    return names, np.tanh(hidden), table.sample(frac=1, random_state=0)


def test_descriptors_predict_choices_never_tried(tmp_path):
    names, values, table = messy_table(np.random.default_rng(0))
    opt = TSRSROptimizer({"s": Categorical(names, descriptors=table)}, journal=tmp_path / "j")
    opt.tell({"s": names[:12]}, values[:12])
    predicted = opt.predict({"s": names[12:]})[0]
    assert np.corrcoef(predicted, values[12:])[0, 1] > 0.9
    for twin in (TSRSROptimizer.load(tmp_path / "j"), pickle.loads(pickle.dumps(opt))):
        assert twin.dimensions == opt.dimensions
        np.testing.assert_array_equal(twin.predict({"s": names[12:]})[0], predicted)


def test_choices_with_the_same_descriptors_can_still_differ():
    same = Categorical(list("abc"), descriptors={"a": {"v": 1}, "b": {"v": 1}, "c": {"v": 2}})
    opt = TSRSROptimizer({"s": same}, model=GaussianProcess(noise_std=0))
    opt.tell({"s": list("abc")}, [0, 5, 1])
    np.testing.assert_allclose(opt.predict({"s": list("abc")})[0], [0, 5, 1], atol=1e-3)
    with pytest.warns(UserWarning, match="descriptors is not used"):
        assert Categorical([1, 2], descriptors={1: [7], 2: [7]}) == Categorical([1, 2])


def test_a_pool_with_text_gives_its_own_rows_back(tmp_path):
    rng = np.random.default_rng(0)
    columns = {"solvent": rng.choice(["water", "NA", "oil"], 60), "heat": rng.permutation(60)}
    frame = pd.DataFrame(columns, pd.Index([f"ID{i}" for i in range(60)], name="sample"))
    loss = abs(frame["heat"] - 30) + 20 * (frame["solvent"] != "NA")
    TSRSROptimizer(Pool(frame), journal=tmp_path / "j", seed=0)
    for _ in range(6):
        opt = TSRSROptimizer.load(tmp_path / "j")
        rows = opt.ask(4, as_frame=True)
        pd.testing.assert_frame_equal(rows, frame.loc[rows.index], check_dtype=False)
        assert rows["heat"].dtype == frame["heat"].dtype
        opt.tell(rows, loss[rows.index[::-1]])
    assert opt.best.y == loss.min() and opt.best.x == frame.loc[loss.idxmin()].to_dict()
    assert {p["solvent"] for p in opt.ask(3, fixed={"solvent": "oil"})} == {"oil"}


def test_any_space_asks_as_a_frame():
    assert list(TSRSROptimizer([(0, 1)] * 2).ask(3, as_frame=True)) == ["x0", "x1"]
    space = {"k": Categorical([None, "b"]), "c": Real(0, 1), "o": Ordinal([1, 2])}
    opt = TSRSROptimizer(space, conditions={"c": {"k": ["b"]}}, seed=0)
    frame, asked = opt.ask(4, as_frame=True), opt.pending
    opt.tell(frame, range(4))
    assert [o.x for o in opt.history] == asked and not opt.pending
