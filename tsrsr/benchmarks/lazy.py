"""Functions of this package whose modules, with their optional dependencies, load on first use."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy(module: str, function: str, **options: Any) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        found = getattr(import_module(f"tsrsr.benchmarks.{module}"), function)
        return found(*arguments, **options)

    return call
