"""scikit-optimize's interface, with TS-RSR choosing the points.

Change ``from skopt import ...`` to ``from tsrsr_skopt import ...``. Dimensions, callbacks and plots
still come from ``skopt.space``, ``skopt.callbacks`` and ``skopt.plots``.
"""

import sys

try:
    # skopt's own, passed on so that an import line that also names them keeps working.
    from skopt import Space, dump, expected_minimum, expected_minimum_random_sampling, load
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"tsrsr_skopt needs scikit-optimize and scikit-learn ({error}). Install the extra "
        'tsrsr[skopt]: run pip install ".[skopt]" in a checkout of tsrsr.',
        name=error.name,
    ) from error

from tsrsr import legacy
from tsrsr.support.versions import publish
from tsrsr_skopt.categories import IntactCategorical
from tsrsr_skopt.minimize import gp_minimize
from tsrsr_skopt.optimizer import Optimizer
from tsrsr_skopt.result import ValuesWithFailures
from tsrsr_skopt.search import BayesSearchCV
from tsrsr_skopt.surrogate import Surrogate

__all__ = [
    "BayesSearchCV",
    "IntactCategorical",
    "Optimizer",
    "Space",
    "Surrogate",
    "ValuesWithFailures",
    "dump",
    "expected_minimum",
    "expected_minimum_random_sampling",
    "gp_minimize",
    "load",
]

publish(globals())
legacy.install(sys.modules[__name__])
