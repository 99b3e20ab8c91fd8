"""The covariances that a set of observations would give (Pál 2009, section 4)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from survey_fit.arrays import Floats
from survey_fit.errors import InputError
from survey_fit.orbits.checks import eccentricities, finite, positive
from survey_fit.orbits.elements import classical_from_orbit
from survey_fit.orbits.kepler import (
    AMPLITUDE,
    LONGITUDE,
    H,
    K,
    transit_longitude,
    velocity_and_partials,
)


def orbit_partials(time: ArrayLike, orbits: ArrayLike) -> Floats:
    """The velocity's derivatives, (points, elements), by the five elements of each orbit."""
    time, rows = finite("time", time).flatten(), np.array(orbits, dtype=float, ndmin=2, order="C")
    partials = np.empty((len(rows), 5, time.size))
    for orbit, block in zip(rows, partials, strict=True):
        classical_from_orbit(orbit)  # The kernel trusts its input.
        velocity_and_partials(time, orbit, block)
    return partials.reshape(rows.size, time.size).T


def orbit_covariance(
    time: ArrayLike, sigma: ArrayLike, orbits: ArrayLike, *, design: ArrayLike | None = None
) -> Floats:
    """Of each orbit's five elements, then the terms of `design` (eqs. 56 and 57).

    `design` is (points, terms) and holds offsets and drifts. By default it is one offset.
    """
    partials = orbit_partials(time, orbits)
    others = np.ones(len(partials)) if design is None else finite("design", design)
    return _covariance(np.column_stack([partials, others]), sigma)


def transit_partials(phase: ArrayLike, k: float, h: float, *, semi_amplitude: float = 1) -> Floats:
    """The derivatives by (K, gamma, k, h) with the ephemeris held (eqs. 54 and 55).

    Phases are in cycles since transit.
    """
    eccentricities(math.hypot(k, h))
    longitude, by_k, by_h = transit_longitude(float(k), float(h))
    phase = finite("phase", phase).flatten()
    rows = np.empty((5, phase.size))
    velocity_and_partials(phase, np.array([1.0, semi_amplitude, k, h, longitude]), rows)
    along_k, along_h = rows[K] + by_k * rows[LONGITUDE], rows[H] + by_h * rows[LONGITUDE]
    return np.column_stack([rows[AMPLITUDE], np.ones(phase.size), along_k, along_h])


def transit_covariance(
    phase: ArrayLike, k: float, h: float, *, semi_amplitude: float = 1, sigma: ArrayLike = 1.0
) -> Floats:
    """Of (K, gamma, k, h), for a planet whose period and time of transit are known."""
    positive("semi_amplitude", semi_amplitude)
    return _covariance(transit_partials(phase, k, h, semi_amplitude=semi_amplitude), sigma)


def eccentricity_volume(phase: ArrayLike, k: float, h: float) -> float:
    """`U` of eq. 58, the size of the error ellipse of (k, h), in units of `(sigma / K)^2`."""
    return math.sqrt(np.linalg.det(transit_covariance(phase, k, h)[2:, 2:]))


def _covariance(partials: Floats, sigma: ArrayLike) -> Floats:
    weighted = partials / positive("sigma", sigma).reshape(-1, 1)
    # The floor keeps a column of rounding errors from being scaled up into information.
    scale = np.linalg.norm(weighted, axis=0)
    scale = np.maximum(scale, 1e-7 * scale.max() + 1e-300)
    _, values, vectors = np.linalg.svd(weighted / scale, full_matrices=False)
    if values.size < scale.size or values[-1] < 1e-7 * values[0]:
        raise InputError(
            f"These {len(partials)} observations do not determine {scale.size} parameters. "
            "Add observations at other phases."
        )
    root = vectors / values[:, None] / scale
    return root.T @ root
