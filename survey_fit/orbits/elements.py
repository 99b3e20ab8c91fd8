"""Between orbit rows `(frequency, K, k, h, longitude)` and the classical elements."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from survey_fit.arrays import Floats
from survey_fit.errors import InputError
from survey_fit.orbits.checks import eccentricities, finite, frequency_of_orbit, positive
from survey_fit.orbits.kepler import TWO_PI, transit_longitude


class Classical(NamedTuple):
    """Days, m/s and radians. `omega` is the star's, and the mean anomaly is at time 0."""

    period: float
    semi_amplitude: float
    eccentricity: float
    omega: float
    mean_anomaly: float


def orbit_from_classical(
    period: float, semi_amplitude: float, eccentricity: float, omega: float, mean_anomaly: float
) -> Floats:
    """The orbit row. Angles are in radians, and the mean anomaly is at time 0."""
    if not (0 < period < math.inf and 0 <= eccentricity < 1):
        positive("period", period)
        eccentricities(eccentricity)
    if not math.isfinite(semi_amplitude + omega + mean_anomaly):
        raise InputError("semi_amplitude, omega and mean_anomaly must be finite.")
    k, h = eccentricity * math.cos(omega), eccentricity * math.sin(omega)
    return np.array([1 / period, semi_amplitude, k, h, (mean_anomaly + omega) % TWO_PI])


def orbit_from_transit(
    period: float, semi_amplitude: float, k: float, h: float, transit_time: float
) -> Floats:
    """The orbit row of a planet that transits at `transit_time` (Pál eq. 53)."""
    positive("period", period)
    eccentricities(math.hypot(k, h))
    longitude = transit_longitude(float(k), float(h))[0] - TWO_PI * transit_time / period
    return finite("The orbit", [1 / period, semi_amplitude, k, h, longitude % TWO_PI])


def classical_from_orbit(orbit: ArrayLike) -> Classical:
    """Angles are in [0, 2 pi). A circle has omega = 0."""
    row = finite("The orbit", orbit)
    if row.shape != (5,):
        raise InputError(f"An orbit is (frequency, K, k, h, longitude), not of shape {row.shape}.")
    frequency, amplitude, k, h, longitude = row.tolist()
    e = float(eccentricities(math.hypot(k, h)))
    omega = math.atan2(h, k) % TWO_PI if e else 0.0
    period = 1 / frequency_of_orbit(frequency)
    return Classical(period, amplitude, e, omega, (longitude - omega) % TWO_PI)
