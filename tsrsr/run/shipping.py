"""Sending our own code to workers that need not have tsrsr, nor the time to import it."""

from __future__ import annotations

import pickle
import sys
import threading
from collections.abc import Callable
from typing import Any

# At their top level these import nothing that a worker may lack.
_MODULES = (
    "tsrsr.history.stopping",
    "tsrsr.run.evaluation",
    "tsrsr.run.processes",
    "tsrsr.run.worker",
    "tsrsr.support.checks",
)
_registry_lock = threading.Lock()


class ByValue:
    """Calls `function`. Any pickler sends it with its code, and it arrives as `function` itself."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        with _registry_lock:
            wanted = set(_MODULES) - cloudpickle.list_registry_pickle_by_value()
            modules = [sys.modules[name] for name in wanted if name in sys.modules]
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            try:
                return pickle.loads, (cloudpickle.dumps(self._function),)
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)
