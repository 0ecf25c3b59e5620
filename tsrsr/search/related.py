"""Models of related studies, on the features of this one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from tsrsr.config import Config
from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.fitting import fit
from tsrsr.gp.model import Model
from tsrsr.gp.priors import starting_values
from tsrsr.gp.settings import GaussianProcess
from tsrsr.gp.subsets import representatives
from tsrsr.gp.trend import Trend
from tsrsr.gp.warping import ranks
from tsrsr.history.history import Source
from tsrsr.space import Space
from tsrsr.space.encoders import ChoiceEncoder
from tsrsr.support.arrays import Array


def source_data(space: Space, source: Source, config: Config) -> tuple[Data, Array, Array] | None:
    """A source's data, the features that it varies, and its points. None if it varies none."""
    codes = np.full((len(source.y), len(space.names)), np.nan)
    for j, (name, encoder) in enumerate(zip(space.names, space.encoders, strict=True)):
        code = encoder.code if isinstance(encoder, ChoiceEncoder) else encoder.number
        for i, point in enumerate(source.points):
            with suppress(KeyError, ValueError):  # The other space may differ in any way.
                codes[i, j] = code(point[name])
    unit = space.to_unit(codes)
    unknown = ~np.isfinite(unit)
    unit[unknown] = 0.5
    features = np.where(unknown[:, space.feature_columns], 0.0, space.features(unit))
    varied = np.unique(space.groups[np.ptp(features, axis=0) > 0])
    if not len(varied):
        return None
    columns = np.flatnonzero(np.isin(space.groups, varied))
    # Ranks make every study's scale the same.
    y = ndtri((ranks(np.array(source.y)) + 0.5) / len(source.y))
    settings = GaussianProcess(kernel="matern52", warp=False)
    groups, free = varied.searchsorted(space.groups[columns]), np.full(len(varied), np.nan)
    categories = space.categorical[space.group_columns[varied]]
    data = Data(features[:, columns], y, y * np.nan, groups, categories, settings, free, y, config)
    return data, columns, unit


def trend_of(space: Space, sources: Sequence[Source], config: Config) -> Trend | None:
    means, columns, favourites = [], [], []
    for data, own, unit in filter(None, (source_data(space, each, config) for each in sources)):
        form = fit(data, None).hyperparameters
        rows = representatives(data, form.lengthscale, config.source_rows)
        means.append(Model(data.subset(rows), form).posterior)
        columns.append(own)
        favourites.append(unit[np.argsort(-data.y)[: config.source_anchors]].clip(0, 1 - 1e-12))
    return Trend(means, columns, np.vstack(favourites)) if means else None


def model_before_results(space: Space, trend: Trend, config: Config) -> Model:
    """The prior, as a model of one observation whose noise leaves it saying nothing."""
    zero, settings = np.zeros(1), GaussianProcess(warp=False, mean=0)
    data = Data.of(space, trend.favourites[:1], zero, zero, settings, config)
    data = replace(data, extra_std=np.full(1, 1e4), trend=trend)
    values = starting_values(("lengthscale", "variance", "noise"), data)
    return Model(data, Hyperparameters("matern52", None, values))
