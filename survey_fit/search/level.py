"""A model taken as the null hypothesis: its periodogram, and tests of what is added to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.search.analytic_fap import linear_fap, orbits_fap
from survey_fit.search.model import DRIFT_COST, Model, choose_background
from survey_fit.search.monte_carlo import MonteCarlo
from survey_fit.search.noise import Noise
from survey_fit.search.noise_choice import whitened_residual
from survey_fit.search.periodogram import Periodogram, periodogram
from survey_fit.settings.search import PERIODOGRAM_SHARE

# The shares of `fap` spent on eccentric orbits, and on groups that pass only together.
KEPLERIAN_SHARE = JOINT_SHARE = (1 - PERIODOGRAM_SHARE) / 2
# Log-likelihood that a better choice of noise might yet add to a first fit.
_SLACK = 1.0


@dataclass(frozen=True)
class Significance:
    """`fap` is for the whole search: the test's own probability over its share of the budget."""

    fap: float
    error: float
    draws: int
    test: str
    power: float
    baluev: float


@dataclass(frozen=True, eq=False)
class Level:
    model: Model

    @cached_property
    def periodogram(self) -> Periodogram:
        return self.periodogram_under(self.model.noise)

    def periodogram_under(self, noise: Noise) -> Periodogram:
        rows = self.model.rows
        return periodogram(self.model.context.grid, noise.factor, rows[:-1], rows[-1])

    @cached_property
    def monte_carlo(self) -> MonteCarlo:
        context = self.model.context
        stream = context.stream(f"false alarms beside {len(self.model)} signals")
        return MonteCarlo(self.periodogram, context.settings, stream, context.map_blocks)

    def passes(self, larger: Model, index: int) -> bool:
        """Whether orbit `index` is significant; `larger` is this model with that orbit."""
        fap, trials = self.model.context.settings.fap, self.monte_carlo
        if self.out_of_reach(larger, index):
            return False
        if self._keplerian_fap(larger, index) <= fap:
            return True
        return trials.passes(self._sinusoid_power(larger, index))

    def out_of_reach(self, larger: Model, index: int) -> bool:
        """Whether the orbit gains too little to pass any test, even with its noise chosen again."""
        power = self._as_power(
            larger.score + _SLACK + DRIFT_COST * min(larger.drift, self.model.drift)
        )
        weight = self.model.context.grid.weight(larger.frequencies[index])
        return self.monte_carlo.hopeless(
            1 - (1 - power) * weight ** (-2 / (self.periodogram.freedom - 2))
        )

    def significance(self, larger: Model, index: int) -> Significance:
        settings, trials = self.model.context.settings, self.monte_carlo
        power = self._sinusoid_power(larger, index)
        baluev, share = trials.baluev(power), settings.periodogram_share
        if larger.origins[index].known:
            added = larger.term_count - larger.drift - self.model.term_count + self.model.drift
            gained = self._as_power(larger.score)
            fap = linear_fap(gained, self.periodogram.freedom, added)
            return Significance(fap, math.nan, 0, "known_period", gained, baluev)
        keplerian = self._keplerian_fap(larger, index)
        found = trials.estimate(power)
        # Someone who asks for direct trials wants their answer, wherever they give one.
        resolved = settings.false_alarm.method != "importance" and found.fap <= trials.level
        if resolved or found.fap / share <= keplerian:
            fap, error = min(found.fap / share, 1.0), found.error / share
            return Significance(fap, error, found.draws, "periodogram", power, baluev)
        return Significance(
            keplerian, math.nan, 0, "keplerian", self._as_power(larger.score), baluev
        )

    def promise(self, larger: Model, index: int) -> float:
        """A quick analytic stand-in for the FAP, to put signals in order."""
        sinusoid = self.monte_carlo.baluev(self._sinusoid_power(larger, index))
        return min(sinusoid, self._keplerian_fap(larger, index))

    def joint_fap(self, larger: Model) -> float:
        """The FAP of the last orbits of `larger` as a group."""
        added = range(len(self.model), len(larger))
        sigma = larger.solution.priors.sigma
        shapes = [larger.eccentricities[j] if sigma[j].all() else None for j in added]
        # Half of the share goes to pairs, a quarter to triples; each circular or not.
        return self._orbits_fap(larger, added, shapes) / (JOINT_SHARE / 2 ** len(added))

    def _keplerian_fap(self, larger: Model, index: int) -> float:
        if not self.model.context.settings.eccentric_search:
            return math.inf
        return self._orbits_fap(larger, [index], [larger.eccentricities[index]]) / KEPLERIAN_SHARE

    def _orbits_fap(
        self, larger: Model, added: Sequence[int], eccentricities: list[float | None]
    ) -> float:
        power, freedom = self._as_power(larger.score), self.periodogram.freedom
        weight = float(larger.context.grid.weight(larger.frequencies[added]).prod())
        return orbits_fap(power, freedom, self.monte_carlo.width, eccentricities, weight)

    def _as_power(self, score: float) -> float:
        gain = max(score - self.model.linearised_score, 0.0)
        return -math.expm1(-2 * gain / self.model.context.series.size)

    def _sinusoid_power(self, larger: Model, index: int) -> float:
        """The weighted power of the orbit's peak.

        Where the null has bent its noise or drift to absorb the signal, the peak understates it.
        The likelihood ratio, with those chosen afresh beside the sinusoid, is then the measure.
        """
        model, null = self.model, self.periodogram
        peak = null.nearest_peak(larger.frequencies[index], 0.5 / model.context.series.baseline)
        power = float(null.weighted[peak])
        if model.structure == larger.structure and model.noise.kernel == "white":
            return power
        if peak not in self._rechosen:
            self._rechosen[peak] = self._as_power(self._score_with_sinusoid(peak, larger.noise))
        return max(power, 1 - (1 - self._rechosen[peak]) * float(null.tilt[peak]))

    @cached_property
    def _rechosen(self) -> dict[int, float]:
        return {}

    def _score_with_sinusoid(self, peak: int, start: Noise) -> float:
        model, context = self.model, self.model.context
        angle = 2 * np.pi * context.grid.frequency[peak] * context.series.time
        columns: Floats = np.vstack([model.orbit_columns, np.cos(angle), np.sin(angle)])
        noise, drift = choose_background(context, start, columns, model.without_orbits)
        unchanged = (noise.kernel, drift, noise.outliers.tobytes()) == model.structure
        if unchanged and noise.kernel == "white":
            return -math.inf
        rows = np.vstack([context.columns(drift), columns, model.without_orbits])
        residual = whitened_residual(noise, rows)[1]
        return noise.score(float(residual @ residual)) - DRIFT_COST * drift
