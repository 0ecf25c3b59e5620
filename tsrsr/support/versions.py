"""What keeps pickles independent of the layout of our modules."""

import copyreg
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def publish(namespace: Mapping[str, Any]) -> None:
    """Have pickles name a package's exports by the package, and not by their modules.

    A class keeps its ``__module__``, since that is how ``inspect`` finds its source.
    """
    package = namespace["__name__"]

    def reduce(instance: Any) -> tuple[Any, ...]:
        cls, (make, arguments, *rest) = type(instance), instance.__reduce_ex__(2)
        how = (None, *arguments) if make is cls else (make, *arguments[1:])
        return _rebuild, (package, cls.__name__, *how), *rest

    for name in namespace["__all__"]:
        export = namespace[name]
        if not getattr(export, "__module__", "").startswith(package + "."):
            continue
        if isinstance(export, type):
            copyreg.pickle(export, reduce)
        else:
            export.__module__ = package


def _rebuild(package: str, name: str, make: Callable[..., Any] | None, *arguments: Any) -> Any:
    """Users' pickles call this as ``tsrsr._rebuild``, so that name and this signature must stay."""
    cls = getattr(import_module(package), name)
    return cls(*arguments) if make is None else make(cls, *arguments)


_rebuild.__module__ = "tsrsr"


def check_version(what: str, state: Mapping[str, Any], newest: int) -> None:
    if state["version"] > newest:
        raise ValueError(
            f"This {what} was pickled in format version {state['version']}, newer than the "
            f"version {newest} that this release reads. Upgrade tsrsr to open it."
        )
