"""A star's noise: jitter per instrument, a correlated part, and widened errors for outliers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survey_fit.arrays import Bools, Floats
from survey_fit.search.series import Series
from survey_fit.search.whitening import Factor, factorise
from survey_fit.settings.search import Kernel

# The log-likelihood that each addition must gain: its log prior odds and Occam factor.
KERNEL_COST: dict[Kernel, float] = {"white": 0.0, "exponential": 4.0, "quasi_periodic": 10.0}
# Stars seldom wander by more than this (m/s) without a rotation period, so more costs more.
_USUAL_AMPLITUDE = 6.0
# About one point in a hundred, of any size. A lone point is marked beyond 4 sigma.
OUTLIER_COST = 6.0


@dataclass(frozen=True, eq=False)
class Noise:
    """Velocities are in m/s and times in days. `widening` is each point's added variance."""

    series: Series
    jitter: Floats
    widening: Floats
    amplitude: float = 0.0
    timescale: float = 0.0
    period: float = 0.0

    @property
    def kernel(self) -> Kernel:
        if not self.amplitude:
            return "white"
        return "quasi_periodic" if self.period else "exponential"

    @property
    def outliers(self) -> Bools:
        return self.widening > 0

    @cached_property
    def variance(self) -> Floats:
        """The uncorrelated part."""
        return self.series.error**2 + self.jitter[self.series.instrument] ** 2 + self.widening

    @cached_property
    def factor(self) -> Factor:
        time = self.series.time
        return factorise(time, self.variance, self.amplitude, self.timescale, self.period)

    @cached_property
    def log_determinant(self) -> float:
        return -2 * float(np.log(self.factor.precision).sum())

    @property
    def parameter_count(self) -> int:
        return self.jitter.size + 2 * bool(self.amplitude) + bool(self.period)

    @cached_property
    def cost(self) -> float:
        rarity = math.log1p((self.amplitude / _USUAL_AMPLITUDE) ** 2) if not self.period else 0.0
        return KERNEL_COST[self.kernel] + rarity + OUTLIER_COST * np.count_nonzero(self.widening)

    def log_likelihood(self, chi2: float) -> float:
        return -0.5 * (chi2 + self.log_determinant + self.series.size * np.log(2 * np.pi))

    def score(self, chi2: float) -> float:
        """The log-likelihood at the best overall scale of the noise, less the costs above.

        Two models with the same noise differ in score by `-points / 2 * log(1 - power)`, so any
        difference of scores can be read as a periodogram power.
        """
        n = self.series.size
        return -0.5 * (n * np.log(max(chi2 / n, 1e-12)) + self.log_determinant) - self.cost
