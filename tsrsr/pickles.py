"""A campaign as versioned plain data: builtins, arrays and public classes."""

import pickle
from dataclasses import fields
from typing import Any

import cloudpickle

from tsrsr.campaign import Campaign
from tsrsr.history.history import History
from tsrsr.history.observations import Results
from tsrsr.reading.options import Options
from tsrsr.space import make_space
from tsrsr.support.versions import check_version

VERSION = 1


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
            "history": _fields(campaign.history) | {"results": _fields(campaign.history.results)},
            "warned_of_replicates": campaign.warned_of_replicates,
        }


def portable(state: dict[str, Any]) -> dict[str, Any]:
    """With a lambda or a local function as bytes, since pickle finds functions by name."""
    if "<" in getattr(state["feasible"], "__qualname__", ""):
        return state | {"feasible": cloudpickle.dumps(state["feasible"])}
    return state


def campaign_of(state: dict[str, Any]) -> Campaign:
    check_version("optimiser", state, VERSION)
    feasible, history = state["feasible"], state["history"]
    campaign = Campaign(
        make_space(**state["space"]),
        state["directions"],
        Options(**state["options"]),
        pickle.loads(feasible) if isinstance(feasible, bytes) else feasible,
    )
    campaign.search.restore(state["search"])
    campaign.history = History(**history | {"results": Results(**history["results"])})
    campaign.warned_of_replicates = state["warned_of_replicates"]
    return campaign


def _fields(record: Any) -> dict[str, Any]:
    return {field.name: getattr(record, field.name) for field in fields(record)}
