"""Models of one star: orbits, linear terms and noise, fitted in turn until they agree."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.orbits.kepler import AMPLITUDE, FREQUENCY, H, K, velocity
from survey_fit.search.context import Context
from survey_fit.search.fit import Priors, Solution, fit_orbits, orbit_columns
from survey_fit.search.linear import cholesky, gram
from survey_fit.search.noise import Noise
from survey_fit.search.noise_choice import (
    as_white,
    choose_noise,
    first_noise,
    merit,
    whitened_residual,
)
from survey_fit.search.noise_fit import refit
from survey_fit.search.whitening import whiten

# The log-likelihood that each power of time must gain: three sigma.
DRIFT_COST = 4.5
# Points that must be left over when every parameter is counted.
SPARE_POINTS = 3
_MAX_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Origin:
    """The first guess at an orbit, and the method that gave it."""

    method: str
    orbit: Floats
    known: bool = False


@dataclass(frozen=True, eq=False)
class Model:
    context: Context
    solution: Solution
    noise: Noise
    drift: int
    origins: tuple[Origin, ...]

    def __bool__(self) -> bool:
        """A model of no orbits is still a model."""
        return True

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def orbits(self) -> Floats:
        return self.solution.orbits

    @property
    def frequencies(self) -> Floats:
        return self.orbits[:, FREQUENCY]

    @property
    def eccentricities(self) -> Floats:
        return np.hypot(self.orbits[:, K], self.orbits[:, H])

    @cached_property
    def orbit_columns(self) -> Floats:
        return orbit_columns(self.context.series.time, self.orbits, self.solution.priors)

    @cached_property
    def without_orbits(self) -> Floats:
        """The data less the orbits and offsets. Any drift is still in it."""
        first = len(self.context.columns(0))
        drift = self.solution.coefficients[first:] @ self.context.columns(self.drift)[first:]
        return self.solution.residual + drift

    @cached_property
    def rows(self) -> Floats:
        """Every fitted term, linearised, and then the residual."""
        linear = self.context.columns(self.drift)
        return np.concatenate([linear, self.orbit_columns, self.solution.residual[None]])

    @property
    def term_count(self) -> int:
        return self.solution.coefficients.size + int(np.count_nonzero(self.solution.priors.sigma))

    @property
    def parameter_count(self) -> int:
        return self.term_count + self.noise.parameter_count

    @property
    def spare_points(self) -> int:
        return self.context.series.size - self.parameter_count - SPARE_POINTS

    @property
    def log_likelihood(self) -> float:
        return self.noise.log_likelihood(self.solution.chi2)

    @property
    def bic(self) -> float:
        count = self.parameter_count + np.count_nonzero(self.noise.widening)
        return count * math.log(self.context.series.size) - 2 * self.log_likelihood

    @cached_property
    def score(self) -> float:
        return self.noise.score(self.solution.chi2) - DRIFT_COST * self.drift

    @cached_property
    def linearised_score(self) -> float:
        """The score if the orbits could move freely along their derivatives."""
        residual = whitened_residual(self.noise, self.rows)[1]
        return self.noise.score(float(residual @ residual)) - DRIFT_COST * self.drift

    @cached_property
    def rank(self) -> float:
        """The score with the orbits' priors, by which models of as many orbits are compared."""
        periods = sum(math.log(self.context.grid.weight(f)) for f in self.frequencies.tolist())
        return self.score - self.solution.penalty / 2 + periods

    @property
    def structure(self) -> tuple[str, int, bytes]:
        """The discrete choices: kernel, degree of drift and outliers."""
        return self.noise.kernel, self.drift, self.noise.outliers.tobytes()

    @property
    def distinct(self) -> bool:
        """Whether no signal has been found twice."""
        found, same = self.frequencies.tolist(), self.context.same_signal
        searched = [j for j, origin in enumerate(self.origins) if not origin.known]
        return not any(same(found[j], other) for j in searched for other in found[:j])

    def moved(
        self, orbits: Floats, priors: Priors, origins: tuple[Origin, ...], *, iterations: int = 60
    ) -> "Model":
        """Fit other orbits under this model's noise and drift."""
        solution = _solve(self.context, self.noise, self.drift, orbits, priors, iterations)
        return Model(self.context, solution, self.noise, self.drift, origins)

    def adding(self, origin: Origin, priors: Priors, *, iterations: int = 60) -> "Model":
        orbits, origins = np.concatenate([self.orbits, origin.orbit[None]]), (*self.origins, origin)
        return self.moved(orbits, self.solution.priors.join(priors), origins, iterations=iterations)

    def keeping(self, indices: list[int], *, iterations: int = 60) -> "Model":
        origins = tuple(self.origins[j] for j in indices)
        priors = self.solution.priors.take(indices)
        return self.moved(self.orbits[indices], priors, origins, iterations=iterations)

    def under(self, noise: Noise, drift: int, *, iterations: int = 60) -> "Model":
        """Refit the same orbits."""
        changed = replace(self, noise=noise, drift=drift)
        return changed.moved(self.orbits, self.solution.priors, self.origins, iterations=iterations)

    def curve(self, index: int) -> Floats:
        return velocity(self.context.series.time, self.orbits[index : index + 1])


def empty_model(context: Context) -> Model:
    noise = first_noise(context.series)
    solution = _solve(context, noise, 0, np.empty((0, 5)), Priors.free(0), 0)
    return settle(Model(context, solution, noise, 0, ()))


def settle(model: Model, *, iterations: int = 60) -> Model:
    """Alternate between the noise and drift, and the orbits."""
    best = None
    for _ in range(_MAX_ROUNDS):
        chosen = choose_background(
            model.context, model.noise, model.orbit_columns, model.without_orbits
        )
        before, model = model, model.under(*chosen, iterations=iterations)
        if best is None or model.rank > best.rank - 0.05:
            best = model
        still = model.structure == before.structure and abs(model.rank - before.rank) < 0.5
        if still or not (len(model) and iterations):
            break
    assert best is not None
    return best


def without(model: Model, index: int) -> Model:
    """The model less one orbit. The others are refitted, but remain the signals that they were."""
    others = [j for j in range(len(model)) if j != index]
    amplitudes = np.abs(model.orbits[:, AMPLITUDE])
    # With a stronger signal left in the data, a weaker orbit would wander off to fit it.
    if (amplitudes[others] > amplitudes[index]).all():
        refitted = settle(model.keeping(others))
        if model.context.same_signal(refitted.frequencies, model.frequencies[others]).all():
            return refitted
    return settle(model.keeping(others, iterations=0), iterations=0)


def polish(model: Model) -> Model:
    """Converge tightly, keeping the discrete choices."""
    for _ in range(3):
        noise = refit(model.noise, model.rows, tolerance=1e-4)
        solution = _solve(
            model.context, noise, model.drift, model.orbits, model.solution.priors, 400, 1e-5
        )
        before, model = model, replace(model, noise=noise, solution=solution)
        if abs(model.log_likelihood - before.log_likelihood) < 0.01:
            break
    return model


def choose_background(
    context: Context, start: Noise, columns: Floats, data: Floats
) -> tuple[Noise, int]:
    """The noise and degree of drift that best suit `data`, given further linear terms."""
    options = context.settings.noise
    spare = data.size - len(columns) - len(context.columns(0)) - start.jitter.size - SPARE_POINTS
    degrees = range(min(options.max_drift, max(spare, 0)) + 1)
    rows = [np.concatenate([columns, context.columns(degree), data[None]]) for degree in degrees]

    def best_drift(noise: Noise) -> int:
        # The whitened data's parts along each further power of time, and what is left.
        parts = cholesky(gram(whiten(noise.factor, rows[-1])))[-1, -len(degrees) :] ** 2
        chi2 = np.maximum(np.cumsum(parts[::-1])[::-1], 1e-300).tolist()
        free = data.size - len(rows[0]) + 1
        return max(
            degrees, key=lambda d: -(free - d) / 2 * math.log(chi2[d] / chi2[0]) - DRIFT_COST * d
        )

    drift = best_drift(as_white(start))
    noise = choose_noise(start, rows[drift], context.kernels, robust=options.robust)
    if noise.kernel != "white" and drift:
        # Correlated noise can grow to take the place of a drift.
        fits = [(noise, drift), *((refit(noise, rows[d]), d) for d in range(drift))]
        return max(fits, key=lambda fit: merit(fit[0], rows[fit[1]], DRIFT_COST * fit[1]))
    revised = best_drift(noise)
    return (noise, drift) if revised == drift else (refit(noise, rows[revised]), revised)


def _solve(
    context: Context,
    noise: Noise,
    drift: int,
    orbits: Floats,
    priors: Priors,
    iterations: int,
    tolerance: float = 0.03,
) -> Solution:
    series = context.series
    return fit_orbits(
        series.time,
        series.rv,
        noise.factor,
        context.columns(drift),
        orbits,
        priors,
        eccentricity_prior=context.settings.eccentricity_prior,
        min_frequency=context.grid.first,
        tolerance=tolerance,
        iterations=iterations,
    )
