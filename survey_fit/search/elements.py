"""The quantities that astronomers publish, and their errors, from the fitted elements."""

import math
from dataclasses import dataclass

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.orbits.kepler import TWO_PI, transit_longitude
from survey_fit.orbits.masses import minimum_mass, semi_major_axis

# Jupiter masses at which deuterium and hydrogen burn.
_BROWN_DWARF, _STAR = 13.0, 80.0


@dataclass(frozen=True)
class Elements:
    """Days, m/s and degrees. Dates are those nearest the epoch, and the longitude is at it."""

    period: float
    semi_amplitude: float
    eccentricity: float
    omega_star: float
    mean_longitude: float
    time_periastron: float
    time_conjunction: float
    period_err: float
    semi_amplitude_err: float
    eccentricity_err: float
    omega_star_err: float
    mean_longitude_err: float
    time_periastron_err: float
    time_conjunction_err: float


@dataclass(frozen=True)
class Masses:
    """Jupiter masses and au; NaN without a stellar mass, and then the class assumes the Sun's."""

    minimum_mass: float
    semi_major_axis: float
    minimum_mass_err: float
    semi_major_axis_err: float
    mass_class: str


def elements(orbit: Floats, covariance: Floats, epoch: float) -> Elements:
    """Errors are propagated linearly. An angle's stops at 180 degrees, where it says nothing."""
    frequency, amplitude, k, h, longitude = orbit.tolist()
    e, omega, motion = math.hypot(k, h), math.atan2(h, k), TWO_PI * frequency
    conjunction, *conjunction_by = transit_longitude(k, h)
    omega_by = np.array([-math.sin(omega), math.cos(omega)]) / max(e, 1e-12)
    to_periastron = math.remainder(omega - longitude, TWO_PI) / motion
    to_conjunction = math.remainder(conjunction - longitude, TWO_PI) / motion
    gradients = np.array(
        [
            [-1 / frequency**2, 0, 0, 0, 0],
            [0, 1, 0, 0, 0],
            [0, 0, math.cos(omega), math.sin(omega), 0],
            [0, 0, *np.degrees(omega_by), 0],
            [0, 0, 0, 0, math.degrees(1)],
            [-to_periastron / frequency, 0, *(omega_by / motion), -1 / motion],
            [-to_conjunction / frequency, 0, *np.divide(conjunction_by, motion), -1 / motion],
        ]
    )
    limits = [np.inf, np.inf, np.inf, 180, 180, 0.5 / frequency, 0.5 / frequency]
    errors = np.minimum(_propagate(gradients, covariance), limits)
    if e == 0 and errors[2] == 0:
        errors[[3, 5]] = np.nan  # A circle has no periastron.
    angles = math.degrees(omega) % 360, math.degrees(longitude) % 360
    dates = epoch + to_periastron, epoch + to_conjunction
    return Elements(1 / frequency, amplitude, e, *angles, *dates, *errors.tolist())


def masses(orbit: Floats, covariance: Floats, star: float, star_err: float) -> Masses:
    """A stellar mass with no error given is taken as exact."""
    point = np.append(orbit[:4], star if star > 0 else 1.0)
    steps = 1e-6 * np.array([point[0], abs(point[1]) or 1.0, 1, 1, point[4]])
    frequency, amplitude, k, h, host = np.vstack([point, point + np.diag(steps)]).T
    mass = minimum_mass(1 / frequency, np.abs(amplitude), np.hypot(k, h), host)
    kind = "planet" if mass[0] < _BROWN_DWARF else "brown_dwarf" if mass[0] < _STAR else "star"
    if not star > 0:
        return Masses(math.nan, math.nan, math.nan, math.nan, kind)
    values = np.array([mass, semi_major_axis(1 / frequency, host, mass)])
    joint = np.zeros((5, 5))
    joint[:4, :4], joint[4, 4] = covariance[:4, :4], np.nan_to_num(star_err) ** 2
    errors = _propagate((values[:, 1:] - values[:, :1]) / steps, joint)
    # A transiting planet that is not detected can fit with K < 0, and its mass says so.
    return Masses(math.copysign(values[0, 0], orbit[1]), values[1, 0], errors[0], errors[1], kind)


def _propagate(gradients: Floats, covariance: Floats) -> Floats:
    # Rounding can turn a huge variance negative, which must not pass for an error of 0.
    return np.sqrt(np.abs(((gradients @ covariance) * gradients).sum(axis=1)))
