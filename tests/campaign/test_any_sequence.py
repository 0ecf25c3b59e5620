"""Random sequences of every change, against a plain record of what was said."""

import math
import pickle
import shutil
import tempfile
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from tsrsr import Categorical, Integer, Real, TSRSROptimizer

VALUES = st.floats(-5, 5) | st.just(math.nan)
INDEX = st.integers(0, 99)
SPACES = st.fixed_dictionaries(
    {
        "a": st.sampled_from([Real(0, 1), Real(0.25, 0.5), Real(0.1, 3, log=True)]),
        "c": st.sampled_from([Categorical(list(c)) for c in ("xyz", "zx", "w")]),
    },
    optional={"k": st.sampled_from([Integer(1, 5), Integer(2, 2)])},
)


def is_inside(x, space):
    return all(
        x[name] in d.choices if isinstance(d, Categorical) else d.low <= x[name] <= d.high
        for name, d in space.items()
    )


class AnySequence(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder, self.files = Path(tempfile.mkdtemp()), 0
        self.space = {"a": Real(0, 1), "c": Categorical(list("xyz"))}
        self.opt = TSRSROptimizer(self.space, seed=0, n_initial=3, journal=self.folder / "0")
        self.ended, self.running = [], []
        self.ask(3)

    def teardown(self):
        del self.opt
        shutil.rmtree(self.folder)

    @rule(n=st.integers(1, 3))
    def ask(self, n):
        for x in self.opt.ask(n):
            assert x.keys() == self.space.keys() and is_inside(x, self.space)
            self.running.append({"x": dict(x), "asked": x, "curve": None})

    def take(self, i):
        """A running point as the user holds it: as it was asked, whatever has changed since."""
        run = self.running[i % len(self.running)]
        filled = {name: run["x"][name] for name in self.space}
        return run, run["asked"] if self.space.keys() <= run["asked"].keys() else filled

    def end(self, run, y, stopped):
        self.running.remove(run)
        self.ended.append(run | {"y": y, "stopped": stopped, "withdrawn": False})

    @precondition(lambda self: self.is_unambiguous())
    @rule(i=INDEX, y=VALUES)
    def tell(self, i, y):
        run, x = self.take(i)
        self.opt.tell(x, y)
        self.end(run, y, False)

    @precondition(lambda self: self.is_unambiguous())
    @rule(i=INDEX, values=st.lists(VALUES, min_size=1, max_size=3), stop=st.booleans())
    def report(self, i, values, stop):
        run, x = self.take(i)
        run["curve"] = curve = run["curve"] or {}
        for value in values:
            curve[len(curve)] = value
            self.opt.report(x, value, len(curve) - 1)
        assert self.opt.should_stop(x) in (True, False)
        if stop:
            self.opt.stop(x)
            self.end(run, math.nan, True)

    def is_unambiguous(self):
        """Dropping a parameter can leave two running points the same."""
        points = {tuple(run["x"][name] for name in self.space) for run in self.running}
        return 0 < len(points) == len(self.running)

    @precondition(lambda self: self.ended)
    @rule(i=INDEX, y=st.floats(-5, 5), what=st.sampled_from(["x", "y", "withdraw"]))
    def correct(self, i, y, what):
        i %= len(self.ended)
        if what == "x":
            self.opt.amend(i, x={"a": 0.3})
            self.ended[i]["x"]["a"] = 0.3
        elif what == "y":
            self.opt.amend(i, y=y)
            self.ended[i] |= {"y": y, "stopped": False}
        else:
            self.opt.withdraw(i)
            self.ended[i]["withdrawn"] = True

    @rule(space=SPACES, backwards=st.booleans())
    def change_space(self, space, backwards):
        self.space = dict(reversed(space.items())) if backwards else space
        defaults = {"k": 3} if "k" in space else {}
        self.opt.change_space(self.space, defaults=defaults)
        for run in self.ended + self.running:
            run["x"] = defaults | run["x"]

    @rule(y=st.sampled_from([[1, 2, 3], [3, 1, 2]]))
    def learn_from(self, y):
        other = TSRSROptimizer({"a": (0, 2)})
        other.tell([0.2, 0.4, 1.5], y)
        self.opt.learn_from(other)

    @rule(how=st.sampled_from(["reload", "pickle", "save"]))
    def reopen(self, how):
        twin = pickle.loads(pickle.dumps(self.opt))
        if how != "reload":
            self.files += 1
            (twin if how == "pickle" else self.opt).save(self.folder / str(self.files))
        self.opt = TSRSROptimizer.load(self.folder / str(self.files))
        assert pickle.loads(pickle.dumps(self.opt)).ask() == twin.ask()

    @invariant()
    def nothing_is_lost(self):
        found = [(o.x, repr(o.y), o.stopped, o.withdrawn, repr(o.curve)) for o in self.opt.history]
        assert found == [
            (r["x"], repr(r["y"]), r["stopped"], r["withdrawn"], repr(r["curve"]))
            for r in self.ended
        ]
        assert self.opt.pending == [{n: r["x"][n] for n in self.space} for r in self.running]
        counted = [r for r in self.ended if not r["withdrawn"] and is_inside(r["x"], self.space)]
        best = min((r["y"] for r in counted if not math.isnan(r["y"])), default=None)
        assert (self.opt.best and self.opt.best.y) == best


TestAnySequence = AnySequence.TestCase
TestAnySequence.settings = settings(max_examples=40, stateful_step_count=25)
