"""The posterior density of the hyperparameters, and its maximisation."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from tsrsr.gp.correlations import CORRELATIONS
from tsrsr.gp.data import Data, Hyperparameters
from tsrsr.gp.kernels import Additive, Kernel, MainEffects, Quadratic, Stationary, Term, Weighted
from tsrsr.gp.posterior import cholesky, invert_lower, mean_and_weights, precision_from
from tsrsr.gp.priors import Prior
from tsrsr.gp.warping import Warp
from tsrsr.support.arrays import Array


class Likelihood:
    """The negative log posterior of the hyperparameters of one form of model.

    It includes the warp's Jacobian, so that values for different warps can be compared.
    """

    def __init__(self, data: Data, form: Hyperparameters):
        self.data, self.form = data, form
        self.warp = Warp(data.all_y, form.softness)
        self.z = self.warp.warp(data.y)
        slope = self.warp.slope(data.y)
        self._log_jacobian = float(np.log(slope).sum())
        self._noise_is_learned = np.isnan(data.noise_std)
        known = np.where(self._noise_is_learned, 0.0, data.noise_std)
        self._known_noise = np.minimum(known * slope, 1e8) ** 2
        self.extra_noise = np.zeros(len(self.z))  # a variance
        if data.extra_std is not None:
            reach = self.z - self.warp.warp(data.y - data.extra_std)
            self.extra_noise = np.minimum(reach, 1e4) ** 2
            self._known_noise += self.extra_noise

        settings = data.settings
        self.mean = None if settings.learn else 0.0
        if settings.mean is not None:
            self.mean = float(self.warp.warp(np.array(settings.mean)))
        variance = np.nan if settings.learn else 0.0
        if settings.signal_std is not None:
            variance = 2 * np.log(settings.signal_std * slope[0])

        self._slots: dict[str, slice] = {}
        size = 0
        for name, values in form.values.items():
            self._slots[name] = slice(size, size := size + len(values))
        pinned = np.full(size, np.nan)
        pinned[self._slots["lengthscale"]] = np.log(data.lengthscale)
        pinned[self._slots["variance"]] = variance
        self._free = np.isnan(pinned)
        self.start = np.where(self._free, np.concatenate(list(form.values.values())), pinned)

    @cached_property
    def _prior(self) -> Prior:
        return Prior(self._slots, self.data)

    @cached_property
    def _effect_weights(self) -> Array:
        categories = self.data.categories
        return np.asarray(2 * categories[self.data.groups] / categories.sum())

    def kernel_and_noise(self, values: Array) -> tuple[Kernel, Array]:
        slots, groups, scales = self._slots, self.data.groups, np.exp(values)

        def one(name: str) -> float:
            return float(scales[slots[name].start])

        shear = values[slots["shear"]] if "shear" in slots else None
        correlation, lengthscale = CORRELATIONS[self.form.kernel], scales[slots["lengthscale"]]
        terms: list[Term] = [Stationary(correlation, one("variance"), lengthscale, groups, shear)]
        if "additive_variance" in slots:
            lengthscale = scales[slots["additive_lengthscale"]]
            terms.append(Additive(one("additive_variance"), lengthscale, groups))
        if "bowl_variance" in slots:
            terms.append(Quadratic(one("bowl_variance"), one("curvature_variance")))
        if "effect_variance" in slots:
            terms.append(MainEffects(one("effect_variance"), self._effect_weights))
        if trend := self.data.trend:
            weight, spread = self.data.config.source_weight, self.data.config.source_spread
            terms.append(Weighted(trend, weight / len(trend), spread**2 / len(trend)))
        learned = one("noise") * self._noise_is_learned
        return Kernel(terms), self._known_noise + learned

    def __call__(self, values: Array) -> tuple[float, Callable[[], tuple[Array, Array]]]:
        """The value, and a function that gives the gradient and curvature there.

        The curvature is the average information, (dK w)ᵀ K⁻¹ (dK w) / 2, plus the prior's. It
        costs little beyond the gradient and is never negative.
        """
        kernel, noise = self.kernel_and_noise(values)
        K, derivatives = kernel.gram(self.data.X)
        z = self.z - kernel.offset(self.data.X)
        factor, jitter = cholesky(K, noise, K.diagonal())
        mean, weights = mean_and_weights(factor, z, self.mean)
        value, gradient, curvature = self._prior(values)
        value += 0.5 * (z - mean).dot(weights) + np.log(factor.diagonal()).sum()

        def slopes() -> tuple[Array, Array]:
            inverse = invert_lower(factor)
            W = precision_from(inverse, out=K)  # Twice dL/dK is K⁻¹ − w wᵀ.
            blas.dger(-1.0, weights, weights, a=W.T, overwrite_a=1)
            learned = np.exp(values[self._slots["noise"]]) * self._noise_is_learned
            by_noise = np.array([W.diagonal() @ learned]), (learned * weights)[:, None]
            W.ravel()[:: len(W) + 1] *= 1 + jitter
            by_name = derivatives(W, weights) | {"noise": by_noise}
            sums, products = zip(*(by_name[name] for name in self._slots), strict=True)
            whitened = inverse @ np.concatenate(products, axis=1)
            return gradient + 0.5 * np.concatenate(sums), curvature + 0.5 * whitened.T @ whitened

        return value - self._log_jacobian, slopes

    def of_noise_alone(self) -> float:
        """The negative log evidence, as ``optimise`` gives it, if no input mattered."""
        n, spread = len(self.z), self.data.config.noise_spread
        occam = 0.5 * np.log1p(n / 2 * spread**2)
        return float(0.5 * n * (1 + np.log(self.z.var())) + occam - self._log_jacobian)

    def optimise(self, steps: int, to_beat: float = np.inf) -> tuple[float, Hyperparameters]:
        """The negative log evidence of this form, and its best hyperparameters.

        Takes damped Newton steps, and gives up early on a form too far behind ``to_beat``. The
        evidence is Laplace's estimate, so extra hyperparameters have to earn their place.
        """
        prior, values, damping = self._prior, self.start, 1.0
        value, slopes = self(values)
        gradient, curvature = slopes()
        for done in range(steps):
            step = self._step(values, gradient, curvature, damping)
            promise = -gradient.dot(step)
            is_hopeless = done and value - 3.0 * promise > to_beat
            if promise < self.data.config.worth_a_step or is_hopeless:
                break
            trial = np.where(self._free, (values + step).clip(prior.low, prior.high), values)
            trial_value, slopes = self(trial)
            if trial_value < value:
                damping = max(0.5, damping / 2)
                values, value = trial, trial_value
                gradient, curvature = slopes()
            else:
                damping *= 4
        found = replace(self.form, values={k: values[s].tolist() for k, s in self._slots.items()})
        if value > to_beat:
            return value, found  # Occam's factor could only add to it.
        both = np.array([curvature, prior(values)[2]])
        after, before = np.linalg.slogdet(both.compress(self._free, 1).compress(self._free, 2))[1]
        return value + 0.5 * (after - before), found

    def _step(self, values: Array, gradient: Array, curvature: Array, damping: float) -> Array:
        """Newton's, in the hyperparameters that are neither pinned nor held by a limit."""
        prior, step = self._prior, np.zeros(len(values))
        has_room = np.where(gradient > 0, values > prior.low, values < prior.high)
        (free,) = (self._free & has_room).nonzero()
        if len(free):
            A, slope = curvature.take(free, 0).take(free, 1), gradient[free]
            # This damping holds each step to about its stride, however flat the curvature.
            A.ravel()[:: len(A) + 1] += damping * abs(slope) / prior.stride[free]
            step[free] = -lapack.dpotrs(cholesky(A, 0.0, A.diagonal())[0], slope, lower=1)[0]
        return np.asarray(step / max(1.0, (abs(step) / prior.stride).max() * damping))
