"""Pictures of a run, drawn with matplotlib (the ``plot`` extra).

Each function takes a `TSRSROptimizer` or the result of `minimize`, and returns matplotlib axes.
None of them shows a window or changes later suggestions.
"""

from tsrsr.plots.history import plot_convergence, plot_evaluations, plot_pareto
from tsrsr.plots.slices import plot_slice

__all__ = ["plot_convergence", "plot_evaluations", "plot_pareto", "plot_slice"]
