"""Opens the first pickles, which had no version and named internal classes by their modules.

Each such name leads to the public class that has it now, or else to a bare holder of attributes.
The functions here turn what was held into version 1 of the plain state.
"""

import sys
from types import ModuleType
from typing import Any

import numpy as np

_NAMES = {
    "tsrsr.gp.data": "Hyperparameters",
    "tsrsr.gp.fitting": "Fit",
    "tsrsr.gp.settings": "GaussianProcess",
    "tsrsr.journal.errors": "JournalError",
    "tsrsr.ledger": "Ledger",
    "tsrsr.observations": "Observation Results",
    "tsrsr.optimizer": "TSRSROptimizer",
    "tsrsr.options": "Options",
    "tsrsr.pickling": "Portable _unpickled",
    "tsrsr.search": "Search",
    "tsrsr.space.conditions": "Conditions",
    "tsrsr.space.dimensions": "Categorical Integer Real",
    "tsrsr.space.pool": "Pool PoolSpace",
    "tsrsr.space.product": "Space",
    "tsrsr_optuna._batches": "Batches",
    "tsrsr_optuna._independent": "Leapfrog",
    "tsrsr_optuna._mirror": "Mirror",
    "tsrsr_optuna._records": "Plan Record",
    "tsrsr_optuna._sampler": "TSRSRSampler",
    "tsrsr_optuna._space": "StudySpace",
    "tsrsr_optuna._variants": "Variants",
    "tsrsr_skopt._categories": "IntactCategorical",
    "tsrsr_skopt._minimize": "gp_minimize",
    "tsrsr_skopt._optimizer": "Optimizer",
    "tsrsr_skopt._result": "ValuesWithFailures",
    "tsrsr_skopt._search": "BayesSearchCV",
    "tsrsr_skopt._space": "Translator",
    "tsrsr_skopt._surrogate": "Record Surrogate",
}


class _Held:
    """An internal object's attributes. Only ``Portable`` was called, with a function or bytes."""

    is_feasible = None  # a pickled method of ``Translator``

    def __init__(self, function: Any):
        self.function = function


def install(package: ModuleType) -> None:
    """Make the old names within this package importable."""
    for path, names in _NAMES.items():
        if path.partition(".")[0] == package.__name__:
            module = sys.modules.setdefault(path, ModuleType(path))
            for name in names.split():
                vars(module).setdefault(name, getattr(package, name, _Held))


def optimizer_state(old: dict[str, Any]) -> dict[str, Any]:
    space, search, ledger = (vars(old[name]) for name in ("_space", "_search", "_ledger"))
    dimensions = space["dimensions"] if space["named"] else list(space["dimensions"].values())
    function = old["_feasible"].function
    fits = {
        name: vars(fit) | {"hyperparameters": vars(fit.hyperparameters)}
        for name, fit in search["_fits"].items()
    }
    ours = "space directions signs feasible options search ledger journal warned_of_replicates lock"
    return {
        "version": 1,
        "space": {"space": space.get("pool", dimensions), "conditions": space["conditions"].spec},
        "directions": old["_directions"],
        "feasible": [function] * (function is not None),
        "options": vars(old["_options"]),
        "search": search["_counters"] | {"fits_version": 2, "fits": fits},
        "history": {
            "ended": _points(ledger["told"], ledger["told_ids"]),
            "waiting": _points(ledger["pending"], ledger["pending_ids"]),
            "results": vars(ledger["results"]),
            "stopped": np.full(len(ledger["told"]), False),
            "withdrawn": np.full(len(ledger["told"]), False),
            "errors": ledger["errors"],
            "next_id": ledger["next_id"],
            "curves": {},
            "sources": [],
        },
        "warned_of_replicates": old["_warned_of_replicates"],
        "attributes": {k: v for k, v in old.items() if k[:1] != "_" or k[1:] not in ours.split()},
    }


def _points(codes: Any, ids: Any) -> dict[str, Any]:
    outside, extras = np.full(len(ids), False), np.full(len(ids), None)
    return {"codes": codes, "ids": ids, "outside": outside, "extras": extras}


def sampler_state(old: dict[str, Any]) -> dict[str, Any]:
    """The cache is left out: the study's storage has all that it held."""
    leapfrog = vars(old["_independent"]) if old["_independent"] else {}
    names = ("seed", "n_startup_trials", "warn_independent_sampling", "constraints_func")
    options = {name: old[f"_{name}"] for name in names}
    options |= {"model": vars(old["_mirror"])["_model"]}
    return {
        "version": 1,
        "options": options | {"independent_sampler": leapfrog.get("sampler")},
        "last_drawn": leapfrog.get("_last_trial", {}),
        "design_seed": old["_seed"],
        "related": [],
        "cache": None,
        "attributes": {name: value for name, value in old.items() if not name.startswith("_")},
    }


def skopt_record(old: Any) -> dict[str, Any]:
    """The same dict at every call, so that a result's models go on sharing their record."""
    plain = {"space": old.translator.space, "model": old.model}
    plain |= {"points": old.user_points, "values": old.values}
    return vars(old).setdefault("plain", plain)
