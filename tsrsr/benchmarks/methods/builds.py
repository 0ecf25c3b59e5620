"""Which tsrsr a benchmark runs: this one with some configuration, or another checkout's."""

import sys
from dataclasses import dataclass, field, fields, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from tsrsr import Pool, TSRSROptimizer
from tsrsr.config import Config


@dataclass(frozen=True)
class Build:
    config: Config = field(default_factory=Config)
    checkout: Path | None = None

    def changed(self, **changes: Any) -> "Build":
        return replace(self, config=replace(self.config, **changes))

    def package(self, name: str = "tsrsr") -> Any:
        return import_module(name) if self.checkout is None else _packages(self.checkout)[name]

    def optimizer(self, space: Any, **options: Any) -> Any:
        if self.checkout is not None:
            package = self.package()
            options = {name: _translated(each, package) for name, each in options.items()}
            return package.TSRSROptimizer(_translated(space, package), **options)
        options.setdefault("n_initial", self.config.n_initial)
        optimizer = TSRSROptimizer(space, **options)
        optimizer.internals.configure(self.config)
        return optimizer


@cache
def _packages(checkout: Path) -> dict[str, ModuleType]:
    """The checkout's packages, imported beside ours, which keep their names."""
    if not (checkout / "tsrsr" / "__init__.py").is_file():
        raise ValueError(f"--checkout is {checkout}, which has no tsrsr/ in it. Give a checkout.")

    def unload() -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in [*sys.modules] if name.startswith("tsrsr")}

    ours, path = unload(), [*sys.path]
    sys.path[:0] = str(checkout), str(checkout / "integrations")
    try:
        return {name: import_module(name) for name in ("tsrsr", "tsrsr_optuna")}
    finally:
        unload()
        sys.modules.update(ours)
        sys.path[:] = path


def _translated(thing: Any, package: Any) -> Any:
    """A space or its restrictions, in another package's classes."""
    if isinstance(thing, dict):
        return {name: _translated(each, package) for name, each in thing.items()}
    if isinstance(thing, list):
        return [_translated(each, package) for each in thing]
    if isinstance(thing, Pool):
        return package.Pool(thing.rows)
    if not type(thing).__module__.startswith("tsrsr."):
        return thing
    given = {f.name: getattr(thing, f.name) for f in fields(thing)}
    return getattr(package, type(thing).__name__)(
        **{name: value for name, value in given.items() if value is not None}
    )
