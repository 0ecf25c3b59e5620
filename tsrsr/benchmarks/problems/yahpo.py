"""YAHPO Gym's surrogates of real training runs (Pfisterer, Schneider and others)."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from tsrsr import Categorical, Integer, Real
from tsrsr.benchmarks.problems.task import Point, Space
from tsrsr.benchmarks.problems.work import Work
from tsrsr.support.arrays import Array

# The models' categorical and continuous inputs, in their order. The first is the task.
_INPUTS = {
    "lcbench": (
        "OpenML_task_id",
        "epoch batch_size learning_rate momentum weight_decay num_layers max_units max_dropout",
    ),
    "rbv2_xgboost": (
        "task_id booster num.impute.selected.cpo",
        "nrounds eta gamma lambda alpha subsample max_depth min_child_weight colsample_bytree "
        "colsample_bylevel rate_drop skip_drop trainsize repl",
    ),
    "rbv2_rpart": (
        "task_id num.impute.selected.cpo",
        "cp maxdepth minbucket minsplit trainsize repl",
    ),
}
# XGBoost's and rpart's own, and for the networks SGD as it is usually set up. Those outside a range
# are moved to its end.
_DEFAULTS: dict[str, Point] = {
    "lcbench": {"batch_size": 64, "learning_rate": 0.01, "momentum": 0.9, "weight_decay": 1e-4}
    | {"num_layers": 3, "max_units": 512, "max_dropout": 0.2},
    "rbv2_xgboost": {"booster": "gbtree", "nrounds": 100, "eta": 0.3, "max_depth": 6}
    | dict.fromkeys(["gamma", "alpha"], 0)
    | dict.fromkeys(["lambda", "min_child_weight", "subsample"], 1)
    | dict.fromkeys(["colsample_bytree", "colsample_bylevel"], 1),
    "rbv2_rpart": {"cp": 0.01, "maxdepth": 30, "minsplit": 20, "minbucket": 7},
}
_WHOLE_TRAINING = {"epoch": 52, "trainsize": 1, "repl": 10}
_EPOCHS = range(2, 53)  # Epoch 1 is the untrained network.


@cache
def _session(folder: Path) -> Any:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3
    return onnxruntime.InferenceSession((folder / "model.onnx").read_bytes(), options)


def _dimension(stored: dict[str, Any]) -> Any:
    if stored["type"] == "categorical":
        return Categorical(stored["choices"])
    kind = Integer if stored["type"] == "uniform_int" else Real
    return kind(stored["lower"], stored["upper"], log=stored["log"])


def surrogate(data: Path, scenario: str, task: int) -> Work:
    folder = data / "yahpo" / scenario
    config = json.loads((folder / "config_space.json").read_text())
    codes = json.loads((folder / "encoding.json").read_text())
    categories, numbers = (names.split() for names in _INPUTS[scenario])
    held = _WHOLE_TRAINING | {categories[0]: str(task)}
    space: Space = {
        each["name"]: _dimension(each)
        for each in config["hyperparameters"]
        if each["name"] not in held
    }

    def outputs(points: list[Point]) -> Array:
        points = [held | point for point in points]
        inputs = {
            "x_cat": np.array([[codes[n][p[n]] for n in categories] for p in points], np.int32),
            "x_cont": np.array([[p.get(n, 0) for n in numbers] for p in points], np.float32),
        }
        return np.asarray(_session(folder).run(None, inputs)[0], dtype=float)

    def seconds(points: list[Point]) -> Array:
        return np.maximum(outputs(points)[:, 0 if scenario == "lcbench" else 6], 1e-3)

    def evaluate(points: list[Point]) -> Array:
        output = outputs(points)
        return 1 - (output[:, 1] / 100 if scenario == "lcbench" else output[:, 0])

    def curve(point: Point) -> Iterator[float]:
        yield from evaluate([point | {"epoch": epoch} for epoch in _EPOCHS]).tolist()

    conditions = {
        each["child"]: {each["parent"]: each.get("values") or [each["value"]]}
        for each in config["conditions"]
    }
    ranges: dict[str, Any] = space
    defaults = {
        name: value
        if isinstance(value, str)
        else min(max(value, ranges[name].low), ranges[name].high)
        for name, value in _DEFAULTS[scenario].items()
    }
    work = Work(space, evaluate, 20_000, conditions, defaults=defaults, seconds=seconds)
    return replace(work, curve=curve, n_steps=len(_EPOCHS)) if scenario == "lcbench" else work
