"""Random mixes of features through ask, tell, amend, change_space, a journal and a pickle."""

import itertools
import math
import pickle

import numpy as np
import pandas as pd
import pytest

from tsrsr import AtMost, Categorical, Integer, Pool, Real, TSRSROptimizer

FEATURES = (
    *("pool", "branch", "mixture", "steps", "at_most", "function", "fixed", "constraints"),
    *("objectives", "noise", "failures", "penalties", "curves", "pending"),
)


class Mix:
    """A study with some of the features, and a plain account of what its points must keep."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.on = {name for name in FEATURES if self.rng.random() < 0.35}
        self.on -= {"branch"} if "pool" in self.on else set()
        self.on -= {"curves"} if "objectives" in self.on else set()
        self.hottest = 9
        self.functions = [lambda p: p["heat"] != 4] * ("function" in self.on)

    def space(self):
        share = Real(0, 1, step=0.25) if "steps" in self.on else Real(0, 1)
        if "pool" in self.on:
            quarters = [0, 0.25, 0.5, 0.75, 1]
            rows = itertools.product(*[quarters] * 3, range(self.hottest + 1), "uv")
            return Pool(pd.DataFrame(rows, columns=["a", "b", "c", "heat", "kind"]))
        space = {"a": share, "b": share, "c": Real(0, 1), "heat": Integer(0, self.hottest)}
        return space | {"kind": Categorical(list("uv"))}

    def optimizer(self, journal):
        feasible = ["a + b + c == 1"] * ("mixture" in self.on)
        feasible += [AtMost(2, list("abc"))] * ("at_most" in self.on)
        return TSRSROptimizer(
            self.space(),
            direction=["minimize", "maximize"] if "objectives" in self.on else "minimize",
            conditions={"b": {"kind": ["u"]}} if "branch" in self.on else None,
            feasible=feasible + self.functions,
            journal=journal,
            seed=0,
        )

    def check(self, p):
        shares = [p.get(name, 0) for name in "abc"]
        assert 0 <= min(shares) <= max(shares) <= 1 and 0 <= p["heat"] <= self.hottest
        assert ("b" in p) == ("branch" not in self.on or p["kind"] == "u")
        assert "mixture" not in self.on or math.isclose(sum(shares), 1)
        assert "at_most" not in self.on or 0 in shares
        assert "fixed" not in self.on or p["kind"] == "u"
        assert not self.on & {"steps", "pool"} or (4 * p["a"]).is_integer()
        assert all(function(p) for function in self.functions)

    def run(self, opt, p):
        """Ends a pending point, and gives what the history must then say of it."""
        loss = (p["a"] - 0.4) ** 2 + p["c"] + 0.1 * p["heat"] + 0.01 * self.rng.normal()
        for step in range(1, 7 if "curves" in self.on else 0):
            opt.report(p, loss + 1 / step - 1 / 6, step)
            if opt.should_stop(p):
                opt.stop(p)
                return math.nan
        loss = 1e12 if "penalties" in self.on and p["heat"] > 6 else loss
        loss = math.nan if "failures" in self.on and self.rng.random() < 0.2 else loss
        y = [loss, loss + p["a"]] if "objectives" in self.on else loss
        more = {"noise_std": 0.01} if "noise" in self.on else {}
        more |= {"constraints": [[p["a"] - 0.8]]} if "constraints" in self.on else {}
        opt.tell([p], [y], **more)
        return y


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(24))
def test_features_work_together(seed, tmp_path):
    mix, told, running, seen = Mix(seed), [], [], []
    opt, fixed = mix.optimizer(tmp_path / "j"), {"kind": "u"} if "fixed" in mix.on else None
    for change in mix.rng.permutation(["amend", "withdraw", "narrow", "reload", "pickle"]):
        twin = pickle.loads(pickle.dumps(opt))
        points = opt.ask(4, fixed=fixed)
        assert points == twin.ask(4, fixed=fixed)
        for p in points:
            mix.check(p)
            seen.append({name: v if name == "kind" else round(v, 12) for name, v in p.items()})
            assert seen[-1] not in seen[:-1]
        running += points
        while len(running) > ("pending" in mix.on):
            told.append((running[0], mix.run(opt, running.pop(0))))

        i = int(mix.rng.integers(len(told)))
        if change == "amend" and not opt.history[i].failed and not opt.history[i].stopped:
            told[i] = told[i][0], np.add(told[i][1], 0.5)
            opt.amend(i, y=told[i][1])
        elif change == "withdraw":
            opt.withdraw(i)
            seen = [p for p in seen if p["heat"] != told[i][0]["heat"]]  # It may be tried again.
        elif change == "narrow":
            mix.hottest = 7
            opt.change_space(mix.space())
        elif change == "reload":
            del opt
            opt = TSRSROptimizer.load(tmp_path / "j", feasible=mix.functions or None)
        elif change == "pickle":
            assert pickle.loads(pickle.dumps(opt)).history == opt.history

        assert [o.x for o in opt.history] == [x for x, _ in told] and opt.pending == running
        np.testing.assert_array_equal([o.y for o in opt.history], [y for _, y in told])
        assert all(o.feasible and o.x["heat"] <= mix.hottest for o in opt.pareto_front)
    assert np.isfinite(opt.predict(points)).all()
