import gc
import warnings

import pytest
from hypothesis import Phase, settings

# No shrinking: where an example fits models, that takes minutes.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="module")
def collect_open_databases():
    """Optuna leaves SQLite open. Python 3.13 warns of that in whichever test collects it."""
    yield
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "unclosed database", ResourceWarning)
        gc.collect()
