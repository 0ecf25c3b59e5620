"""YAHPO Gym's surrogates of real training runs (Pfisterer, Schneider and others)."""

import json
from collections.abc import Iterator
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

    def evaluate(points: list[Point]) -> Array:
        points = [held | point for point in points]
        inputs = {
            "x_cat": np.array([[codes[n][p[n]] for n in categories] for p in points], np.int32),
            "x_cont": np.array([[p.get(n, 0) for n in numbers] for p in points], np.float32),
        }
        output = _session(folder).run(None, inputs)[0].astype(float)
        return 1 - (output[:, 1] / 100 if scenario == "lcbench" else output[:, 0])

    def curve(point: Point) -> Iterator[float]:
        yield from evaluate([point | {"epoch": epoch} for epoch in _EPOCHS]).tolist()

    conditions = {
        each["child"]: {each["parent"]: each.get("values") or [each["value"]]}
        for each in config["conditions"]
    }
    if scenario == "lcbench":
        return Work(space, evaluate, 20_000, curve=curve, n_steps=len(_EPOCHS))
    return Work(space, evaluate, 20_000, conditions)
