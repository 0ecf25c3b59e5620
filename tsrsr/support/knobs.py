import json
import os
from typing import Any

V = json.loads(os.environ.get("KNOBS", "{}"))


def get(name: str, default: Any) -> Any:
    return V.get(name, default)
