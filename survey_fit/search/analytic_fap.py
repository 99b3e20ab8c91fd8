"""False-alarm probabilities in closed form, for Gaussian noise of unknown size."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import betainc

from survey_fit.orbits.kepler import AMPLITUDE, LONGITUDE, H, K, velocity_and_partials
from survey_fit.search.periodogram import Periodogram

SMALLEST_FAP = 1e-300
MAX_POWER = 1 - 1e-12
# A Keplerian is tested against all templates up to the edge of its band of eccentricity. Each band
# has a share of the false-alarm rate, roughly that of the eccentric planets known in it.
ECCENTRICITY_BANDS = {0.5: 0.5, 0.75: 0.35, 0.9: 0.1, 0.99: 0.05}


def bandwidth(null: Periodogram) -> float:
    """Baluev's (2008, MNRAS 385, 1279) W: the range of frequencies times the effective baseline."""
    time, weight = null.grid.time, null.factor.precision**2
    spread = weight @ (time - weight @ time / weight.sum()) ** 2 / weight.sum()
    return null.grid.size * null.grid.step * math.sqrt(4 * math.pi * spread)


def baluev_fap(power: float, freedom: int, width: float) -> float:
    """Baluev's (2008) upper estimate for the highest peak; `freedom` is points less terms."""
    rest = 1 - min(power, MAX_POWER)
    single = rest ** ((freedom - 2) / 2)
    gamma = math.exp(math.lgamma(freedom / 2) - math.lgamma((freedom - 1) / 2))
    crossings = gamma * width * rest ** ((freedom - 3) / 2) * math.sqrt(max(power, 0.0))
    return max(single * math.exp(-crossings) - math.expm1(-crossings), SMALLEST_FAP)


def baluev_threshold(fap: float, freedom: int, width: float) -> float:
    low, high = 0.0, MAX_POWER
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if baluev_fap(middle, freedom, width) > fap else (low, middle)
    return high


def linear_fap(power: float, freedom: int, added: int) -> float:
    """The F test: the chance that `added` fixed terms explain this share of the residual."""
    if freedom <= added:
        return 1.0
    rest = 1 - min(max(power, 0.0), MAX_POWER)
    return max(float(betainc((freedom - added) / 2, added / 2, rest)), SMALLEST_FAP)


def orbits_fap(
    power: float,
    freedom: int,
    width: float,
    eccentricities: Sequence[float | None],
    weight: float = 1.0,
) -> float:
    """The chance that the best set of such orbits, at any periods, explains this share of noise.

    None stands for a sinusoid. Normalised templates form a surface on the sphere of residuals,
    and by the tube formula (Hotelling 1939, Weyl 1939) a search of it is worth as many F tests as
    its volume holds unit spheres. That counts every template, so it covers any search that tries
    only some. For one sinusoid it is Baluev's formula. `weight` is the periods' prior weight.
    """
    tests, added = 1 / (weight * math.factorial(len(eccentricities))), 0
    for e in eccentricities:
        tests *= max(width * math.sqrt(math.pi) / 2, 1.0)
        added += 3 if e is None else 5
        if e is not None:
            edge = next((edge for edge in ECCENTRICITY_BANDS if e <= edge), max(ECCENTRICITY_BANDS))
            tests *= _keplerian_volume(edge) / ECCENTRICITY_BANDS[edge]
    return min(tests * linear_fap(power, freedom, added), 1.0)


@cache
def _keplerian_volume(max_eccentricity: float) -> float:
    """F tests per sinusoid's worth, for even phase coverage, which tells most templates apart."""
    nodes, weights = np.polynomial.legendre.leggauss(10)
    # The volume piles up as e nears 1, so integrate in -log(1 - e).
    reach = -math.log(1 - max_eccentricity)
    anomaly = 2 * np.pi * (np.arange(400) + 0.5) / 400
    partials, volume = np.empty((5, anomaly.size)), 0.0
    for node, weight in zip(nodes, weights, strict=True):
        e = 1 - math.exp(-reach * (node + 1) / 2)
        # Even steps in eccentric anomaly resolve periastron.
        time = (anomaly - e * np.sin(anomaly)) / (2 * np.pi)
        share = np.sqrt((1 - e * np.cos(anomaly)) / anomaly.size)
        for omega in (np.arange(4) + 0.5) * np.pi / 8:
            orbit = np.array([1, 1, e * math.cos(omega), e * math.sin(omega), omega])
            velocity_and_partials(time, orbit, partials)
            triangle = np.linalg.qr((partials[[AMPLITUDE, LONGITUDE, K, H]] * share).T).R
            lengths = np.abs(np.diag(triangle)[1:] / triangle[0, 0])
            # A change of frequency is a change of longitude that grows with time.
            density = lengths.prod() * lengths[0]
            volume += density * (np.pi / 2) * e * (1 - e) * reach * weight / 2
    # The unit spheres in three and five dimensions have volumes 4 pi and 8 pi^2 / 3.
    return volume * 3 / (2 * np.pi)
