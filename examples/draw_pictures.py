"""Draw the pictures of the documentation: ``python examples/draw_pictures.py docs/images``."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from tsrsr import Categorical, Integer, Real, TSRSROptimizer, minimize, plots
from tsrsr.benchmarks import branin

GRID = np.linspace(0, 1, 300)
SEEN, VALUES = (
    np.array([0.02, 0.2, 0.36, 0.5, 0.8, 0.98]),
    np.array([-0.9, 0.6, 0.7, -0.7, 0.6, -0.5]),
)
COLOURS = ["C1", "C2", "C4"]


def posterior(places):
    """The weights of the values at `places` in the posterior mean, and the covariance."""

    def kernel(a, b):
        return np.exp(-0.5 * (np.subtract.outer(a, b) / 0.1) ** 2)

    cross = kernel(places, GRID)
    weights = np.linalg.solve(kernel(places, places) + 1e-6 * np.eye(len(places)), cross).T
    return weights, kernel(GRID, GRID) - weights @ cross


def draw_rule(seed=0):
    """One batch of three, by the rule as the paper states it, on a small model."""
    rng = np.random.default_rng(seed)
    weights, covariance = posterior(SEEN)
    mean, root = weights @ VALUES, np.linalg.cholesky(covariance + 1e-8 * np.eye(len(GRID)))
    figure, axes = plt.subplots(
        2,
        3,
        figsize=(11, 4.6),
        sharex=True,
        sharey="row",
        height_ratios=[2, 1],
        layout="constrained",
    )
    picks = []
    for i, ((top, bottom), colour) in enumerate(zip(axes.T, COLOURS, strict=True), start=1):
        draw = mean
        while draw.max() <= mean.max():
            draw = mean + root @ rng.standard_normal(len(GRID))
        std = np.sqrt(np.diag(posterior(np.append(SEEN, picks))[1]))
        ratio = (draw.max() - mean) / std
        picks.append(GRID[ratio.argmin()])

        top.plot(GRID, mean, color="C0", label="mean μ")
        band = {"color": "C0", "alpha": 0.18, "lw": 0, "label": "± 2σ, given the earlier picks"}
        top.fill_between(GRID, mean - 2 * std, mean + 2 * std, **band)
        top.plot(SEEN, VALUES, "ko", ms=5, label="observations")
        top.plot(GRID, draw, color="0.35", lw=0.9, label="a fresh posterior draw")
        top.axhline(draw.max(), color=colour, ls="--", lw=1.2)
        top.text(0.52, draw.max() + 0.15, f"its maximum $f^*_{i}$", color=colour, ha="center")
        for pick, earlier in zip(picks, COLOURS, strict=False):
            top.plot(pick, np.interp(pick, GRID, mean), "D", color=earlier, mec="black", ms=7)
        top.set(title=f"Pick {i}", xticks=[], yticks=[], xlim=(0, 1), ylim=(-2.4, 2.5))
        bottom.semilogy(GRID, ratio, color=colour)
        bottom.plot(picks[-1], ratio.min(), "D", color=colour, mec="black", ms=7)
        bottom.set(xlabel=f"$x_{i}$ minimises $(f^*_{i} - μ(x))\\,/\\,σ(x)$", ylim=(0.15, 60))
        bottom.set_yticks([])
        bottom.minorticks_off()
    axes[0, 0].set_ylabel("objective (maximised)")
    axes[1, 0].set_ylabel("regret / σ")
    entries = axes[0, 0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False)
    return figure


def training_loss(point):
    if point["lr"] > 0.2:
        raise FloatingPointError("the loss diverged")
    penalty = {"relu": 0.1, "gelu": 0, "tanh": 0.6}[point["activation"]]
    return 0.2 + 0.3 * (np.log10(point["lr"]) + 2.5) ** 2 + (point["depth"] - 6) ** 2 / 30 + penalty


def trainings():
    """Made-up learning curves, of which the poor ones are stopped."""
    opt, rng = (
        TSRSROptimizer({"lr": Real(1e-3, 1, log=True), "size": (0, 1)}, seed=0),
        np.random.default_rng(0),
    )
    for _ in range(20):
        (point,) = opt.ask()
        floor = 0.2 + 0.5 * point["lr"] + (point["size"] - 0.6) ** 2
        for epoch in range(1, 31):
            loss = floor + np.exp(-epoch * point["lr"] ** 0.5) + rng.normal(0, 0.005)
            opt.report(point, loss, epoch)
            if epoch < 30 and opt.should_stop(point):
                opt.stop(point)
                break
        else:
            opt.tell(point, loss)
    return opt


def draw_plots():
    space = {
        "lr": Real(1e-5, 1, log=True),
        "depth": Integer(1, 12),
        "activation": Categorical(["relu", "gelu", "tanh"]),
    }
    tuned = minimize(training_loss, space, n_calls=32, batch_size=4, seed=0, progress=False)
    yield "convergence", plots.plot_convergence(tuned).figure
    yield "evaluations", plots.plot_evaluations(tuned)[0].figure
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
    plots.plot_importances(tuned, ax=left)
    plots.plot_cross_validation(tuned, ax=right)
    yield "insight", figure
    yield "effects", plots.plot_effects(tuned)[0].figure
    yield "curves", plots.plot_curves(trainings()).figure

    function = branin()
    opt = minimize(function, function.bounds, n_calls=20, seed=0, progress=False).optimizer
    opt.ask(n=4)
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    plots.plot_slice(opt, "x0", ax=left)
    plots.plot_slice(opt, ["x0", "x1"], ax=right)
    yield "slice", figure

    traded = minimize(
        lambda x: {"y": [x[0], 1 - x[0] ** 2 + x[1]], "constraints": [0.25 - x.sum()]},
        [(0, 1), (0, 1)],
        direction=["minimize", "minimize"],
        n_calls=28,
        batch_size=4,
        seed=0,
        progress=False,
    )
    yield "pareto", plots.plot_pareto(traded).figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    folder = parser.parse_args().folder
    for name, figure in [("ts-rsr", draw_rule()), *draw_plots()]:
        figure.savefig(folder / f"{name}.png", dpi=110, bbox_inches="tight")
        print(folder / f"{name}.png")
