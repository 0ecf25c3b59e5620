"""The libraries of the ``sheets`` extra, imported when they are first needed."""

from importlib import import_module
from typing import Any


def require(module: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}. Install the sheets extra, tsrsr[sheets]: in the project's "
            'folder, pip install ".[sheets]".'
        ) from error
