"""Masses and sizes of orbits, exact for a companion of any mass.

Periods are in days, velocities in m/s, stars in solar and companions in Jupiter masses, and axes
in au. Arguments broadcast, and a value that is missing or impossible gives NaN.
"""

import numpy as np
from numpy.typing import ArrayLike

from survey_fit.arrays import Floats

# IAU 2015 Resolution B3 (m^3/s^2) and IAU 2012 Resolution B2 (m).
GM_SUN = 1.3271244e20
GM_JUPITER = 1.2668653e17
AU = 1.495978707e11
DAY = 86400.0


def minimum_mass(
    period: ArrayLike, semi_amplitude: ArrayLike, eccentricity: ArrayLike, stellar_mass: ArrayLike
) -> Floats:
    """The mass of an edge-on companion: the root of the mass function. It has the sign of K."""
    star = GM_SUN * _positive(stellar_mass)
    speed = np.multiply(semi_amplitude, _root(eccentricity))
    function = np.abs(speed) ** 3 * _seconds_per_radian(period) / star
    # The ratio q solves q^3 = function (1 + q)^2; x = q / (1 + q) solves a cubic with one root.
    third = np.sqrt(function / 3)
    x = 2 * third * np.sinh(np.arcsinh(1.5 / np.maximum(third, 1e-300)) / 3)
    return np.sign(speed) * x / (1 - x) * star / GM_JUPITER


def semi_amplitude(
    period: ArrayLike, minimum_mass: ArrayLike, eccentricity: ArrayLike, stellar_mass: ArrayLike
) -> Floats:
    """K for an edge-on companion: the inverse of `minimum_mass`."""
    companion = np.multiply(GM_JUPITER, minimum_mass)
    total = GM_SUN * _positive(stellar_mass) + np.abs(companion)
    return companion / np.cbrt(total**2 * _seconds_per_radian(period)) / _root(eccentricity)


def semi_major_axis(
    period: ArrayLike, stellar_mass: ArrayLike, companion_mass: ArrayLike
) -> Floats:
    """Of the relative orbit, by Kepler's third law."""
    total = GM_SUN * _positive(stellar_mass) + GM_JUPITER * np.abs(companion_mass)
    return np.cbrt(total * _seconds_per_radian(period) ** 2) / AU


def _positive(value: ArrayLike) -> Floats:
    return np.where(np.greater(value, 0), value, np.nan)


def _seconds_per_radian(period: ArrayLike) -> Floats:
    return _positive(period) * (DAY / (2 * np.pi))


def _root(eccentricity: ArrayLike) -> Floats:
    e = np.asarray(eccentricity, dtype=float)
    return np.sqrt(np.where((e >= 0) & (e < 1), (1 - e) * (1 + e), np.nan))
