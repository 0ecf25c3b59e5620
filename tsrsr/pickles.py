"""A campaign as versioned plain data: builtins, arrays and public classes."""

import pickle
from dataclasses import fields
from typing import Any

import cloudpickle
import numpy as np

from tsrsr.campaign import Campaign
from tsrsr.history.curves import Curve
from tsrsr.history.history import History, Points, Source
from tsrsr.history.observations import Results
from tsrsr.reading.options import Options
from tsrsr.space import make_space
from tsrsr.support.versions import check_version

VERSION = 2


def state_of(campaign: Campaign) -> dict[str, Any]:
    """The journal is left out: a copy that wrote to it would be a second writer."""
    with campaign.lock:
        return {
            "version": VERSION,
            "space": campaign.space.arguments(),
            "directions": campaign.directions,
            "feasible": campaign.feasible,
            "options": _fields(campaign.options),
            "search": campaign.search.state(),
            "history": _history_state(campaign.history),
            "warned_of_replicates": campaign.warned_of_replicates,
        }


def portable(state: dict[str, Any]) -> dict[str, Any]:
    """With lambdas and local functions as bytes, since pickle finds functions by name."""
    functions = [
        cloudpickle.dumps(each) if "<" in getattr(each, "__qualname__", "") else each
        for each in state["feasible"]
    ]
    return state | {"feasible": functions}


def campaign_of(state: dict[str, Any]) -> Campaign:
    check_version("optimiser", state, VERSION)
    campaign = Campaign(
        make_space(**state["space"]),
        state["directions"],
        Options(**state["options"]),
        [pickle.loads(each) if isinstance(each, bytes) else each for each in state["feasible"]],
    )
    campaign.search.restore(state["search"])
    campaign.history = _history_of(state["history"])
    campaign.warned_of_replicates = state["warned_of_replicates"]
    return campaign


def _history_state(history: History) -> dict[str, Any]:
    state = _fields(history)
    state |= {name: _fields(state[name]) for name in ("ended", "waiting", "results")}
    state["curves"] = {n: curve.reports for n, curve in history.curves.items()}
    return state | {"sources": [_fields(source) for source in history.sources]}


def _history_of(state: dict[str, Any]) -> History:
    state = {"costs": np.full(len(state["errors"]), np.nan)} | state  # Version 1 had none.
    parts: dict[str, Any] = {
        "ended": Points(**state["ended"]),
        "waiting": Points(**state["waiting"]),
        "results": Results(**state["results"]),
        "curves": {number: Curve().extend(*each) for number, each in state["curves"].items()},
        "sources": tuple(Source(**source) for source in state["sources"]),
    }
    return History(**state | parts)


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}
