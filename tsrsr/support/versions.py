"""What keeps pickles independent of the layout of our modules."""

from collections.abc import Mapping
from typing import Any


def publish(namespace: Mapping[str, Any]) -> None:
    """Have pickles name a package's exports by the package, and not by their modules."""
    package = namespace["__name__"]
    for name in namespace["__all__"]:
        if getattr(namespace[name], "__module__", "").startswith(package + "."):
            namespace[name].__module__ = package


def check_version(what: str, state: Mapping[str, Any], newest: int) -> None:
    if state["version"] > newest:
        raise ValueError(
            f"This {what} was pickled in format version {state['version']}, newer than the "
            f"version {newest} that this release reads. Upgrade tsrsr to open it."
        )
