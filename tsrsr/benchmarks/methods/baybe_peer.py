"""BayBE with its default recommender, on the measured points of a laboratory set."""

from typing import Any

import pandas as pd
import torch
from baybe import Campaign, parameters
from baybe.searchspace import SearchSpace
from baybe.targets import NumericalTarget

from tsrsr import Categorical
from tsrsr.benchmarks.problems.task import Point
from tsrsr.benchmarks.problems.work import Work
from tsrsr.support.arrays import Array


def _parameter(work: Work, name: str) -> Any:
    values = sorted(set(work.rows[name]))
    if name in work.descriptors:
        table = work.descriptors[name].loc[values].rename_axis(index=None, columns=None)
        table = table.select_dtypes("number").dropna(axis=1)
        table = table.loc[:, table.nunique() > 1]
        if not table.empty:
            return parameters.CustomDiscreteParameter(name, table)
    if isinstance(work.space[name], Categorical) and name not in work.ordered:
        return parameters.CategoricalParameter(name, values)
    return parameters.NumericalDiscreteParameter(name, values)


class BaybePeer:
    def __init__(self, work: Work, seed: int):
        from baybe.settings import Settings

        if work.rows is None:
            raise ValueError("baybe runs on the laboratory families only.")
        torch.set_num_threads(1)
        Settings(random_seed=seed).activate()
        rows = work.rows.reset_index(drop=True)
        space = SearchSpace.from_dataframe(rows, [_parameter(work, n) for n in work.space])
        self._campaign = Campaign(space, NumericalTarget("gain").to_objective())
        self._campaign.allow_recommending_already_measured = False

    def ask(self, n: int) -> list[Point]:
        return self._campaign.recommend(n).to_dict("records")

    def tell(self, points: list[Point], y: Array) -> None:
        self._campaign.add_measurements(pd.DataFrame(points).assign(gain=-y))
