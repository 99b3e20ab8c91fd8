"""Tell an eccentric orbit from signals at its harmonics (Delisle et al. 2016, sects. 3.3, 5.2)."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from survey_fit.orbits.kepler import FREQUENCY, velocity
from survey_fit.search.fit import Priors
from survey_fit.search.level import Level
from survey_fit.search.linear import project_out
from survey_fit.search.model import Model, Origin, settle
from survey_fit.search.noise_choice import whitened_residual
from survey_fit.search.proposals import best_distinct, fit_at, fits_near
from survey_fit.search.whitening import whiten

_RATIOS = [(a, b) for b in range(2, 7) for a in range(1, min(b, 4)) if math.gcd(a, b) == 1]
# A difference in BIC above 6 is strong evidence on Kass and Raftery's (1995) scale.
_STRONG = 6.0


@dataclass(frozen=True)
class PairComparison:
    """One eccentric orbit against two circular ones near 2:1.

    `delta_bic` is the pair's less the orbit's. `third_harmonic` is the amplitude seen at P/3 over
    what the orbit predicts: 1 for the orbit and 0 for the pair.
    """

    verdict: str
    delta_bic: float
    third_harmonic: float
    third_harmonic_err: float


def merge_harmonics(model: Model) -> Model | None:
    """A model with two commensurate signals made one, if one orbit explains them both."""
    searched = [j for j, origin in enumerate(model.origins) if not origin.known]
    for pair in combinations(searched, 2):
        slow, fast = sorted(pair, key=lambda j: model.frequencies[j])
        low, high = model.frequencies[[slow, fast]]
        reach = 1 / model.context.series.baseline
        fundamentals = [low / a for a, b in _RATIOS if abs(high - low * b / a) < reach]
        fundamentals = [f for f in fundamentals if f >= model.context.grid.first]
        if not fundamentals:
            continue
        base = model.keeping([j for j in range(len(model)) if j not in pair], iterations=0)
        fits = [fit_at(base, f) for f in fundamentals] + fits_near(base, np.array(fundamentals), 3)
        for merged in map(settle, best_distinct(fits, 1)):
            kept = merged.frequencies[-1]
            lost = [j for j in pair if not model.context.same_signal(model.frequencies[j], kept)]
            null = Level(merged)
            if merged.distinct and not any(null.passes(model, j) for j in lost):
                return merged
    return None


def compare_with_pair(model: Model, index: int) -> PairComparison:
    orbit, time = model.orbits[index], model.context.series.time
    frequency = orbit[FREQUENCY]
    one_cycle = velocity(np.arange(512) / (512 * frequency), orbit[None])
    amplitudes = np.fft.rfft(one_cycle)[1:4] / 256
    waves = np.exp(2j * np.pi * frequency * np.outer([1, 2, 3], time))

    rest = model.keeping([j for j in range(len(model)) if j != index], iterations=0)
    circles = [[n * frequency, abs(v), 0, 0, np.angle(v)] for n, v in enumerate(amplitudes[:2], 1)]
    circular = Priors.free(1, circular=True)
    single = rest.adding(Origin("circular", np.array(circles[0])), circular)
    pair = rest.adding(Origin("circular", np.array(circles[0])), circular, iterations=0)
    pair = pair.adding(Origin("circular", np.array(circles[1])), circular)

    def delta_bic(other: Model) -> float:
        added = other.term_count - model.term_count
        return 2 * (model.score - other.score) + added * math.log(time.size)

    data = model.solution.residual + model.curve(index)
    rows = np.vstack([rest.rows[:-1], waves[:2].real, waves[:2].imag, data])
    basis, residual = whitened_residual(model.noise, rows)
    third = project_out(
        basis, whiten(model.noise.factor, (amplitudes[2] * waves[2:]).real.copy())[0]
    )
    weight = float(third @ third)
    ratio, error = (third @ residual / weight, weight**-0.5) if weight > 0 else (math.nan, math.nan)

    difference = delta_bic(pair)
    if delta_bic(single) < min(difference, 0.0) + _STRONG:
        verdict = "circular"
    else:
        verdict = (
            "undecided" if abs(difference) < _STRONG else "pair" if difference < 0 else "eccentric"
        )
    return PairComparison(verdict, difference, float(ratio), error)
