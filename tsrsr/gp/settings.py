"""What the user pins in the model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tsrsr.gp.correlations import CORRELATIONS
from tsrsr.support import checks


@dataclass(frozen=True, kw_only=True)
class GaussianProcess:
    """Settings of the model. What is given is pinned, in your units; the rest is learned.

    Parameters
    ----------
    kernel : str, optional
        Use "matern32", "matern52" or "rbf" alone. By default the data choose the kernel and any
        added terms.
    lengthscale : float, sequence or dict, optional
        One for all parameters, one each, or some by name. For a log-scaled parameter it is in
        natural-log units; any two categories are a distance of 1 apart.
    noise_std : float, optional
        Standard deviation of the observation noise. 0 means none.
    signal_std, mean : float, optional
        Prior standard deviation and constant prior mean of the objective. Either turns the
        warp off.
    warp : bool
        Whether the data may choose a logarithmic warp of the objective.
    learn : bool
        False fits nothing and needs ``lengthscale`` and ``noise_std``. An unpinned ``mean`` or
        ``signal_std`` is then that of the values told, and there is no warp.

    Examples
    --------
    The paper's fixed model:

    >>> model = GaussianProcess(kernel="matern32", lengthscale=0.693, noise_std=1e-3, learn=False)
    """

    kernel: str | None = None
    lengthscale: float | Sequence[float] | Mapping[str, float] | None = None
    noise_std: float | None = None
    signal_std: float | None = None
    mean: float | None = None
    warp: bool = True
    learn: bool = True

    def __post_init__(self) -> None:
        def store(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        def scale(value: object) -> float:
            return checks.positive_number("lengthscale", value)

        if self.kernel is not None:
            checks.one_of("kernel", self.kernel, CORRELATIONS)
        if isinstance(self.lengthscale, Mapping):
            store("lengthscale", {name: scale(value) for name, value in self.lengthscale.items()})
        elif np.iterable(self.lengthscale):
            store("lengthscale", tuple(map(scale, self.lengthscale)))
        elif self.lengthscale is not None:
            store("lengthscale", scale(self.lengthscale))
        if self.noise_std is not None:
            store("noise_std", checks.finite_number("noise_std", self.noise_std))
            if self.noise_std < 0:
                raise ValueError(f"noise_std must be at least 0, got {self.noise_std!r}.")
        if self.signal_std is not None:
            store("signal_std", checks.positive_number("signal_std", self.signal_std))
        if self.mean is not None:
            store("mean", checks.finite_number("mean", self.mean))
        store("warp", checks.flag("warp", self.warp))
        store("learn", checks.flag("learn", self.learn))
        if not self.learn and (self.lengthscale is None or self.noise_std is None):
            raise ValueError(
                f"learn=False needs lengthscale and noise_std, got lengthscale="
                f"{self.lengthscale!r} and noise_std={self.noise_std!r}. Give both."
            )
