"""Pictures of a run, drawn with matplotlib (the ``plot`` extra).

Each function takes a `TSRSROptimizer` or the result of `minimize`, and returns matplotlib axes.
None of them shows a window or changes later suggestions.
"""

from tsrsr.plots.curves import plot_curves
from tsrsr.plots.history import plot_convergence, plot_evaluations, plot_pareto
from tsrsr.plots.insight import plot_cross_validation, plot_effects, plot_importances
from tsrsr.plots.slices import plot_slice

__all__ = [
    "plot_convergence",
    "plot_cross_validation",
    "plot_curves",
    "plot_effects",
    "plot_evaluations",
    "plot_importances",
    "plot_pareto",
    "plot_slice",
]
