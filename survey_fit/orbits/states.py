"""Between Pál's (2009) elements and positions and velocities, regular at e = 0 and i = 0.

Any consistent units serve: `mu` is G times the total mass. Arguments broadcast, and a vector's
components lie along the last axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from survey_fit.arrays import Bools, Floats
from survey_fit.errors import InputError
from survey_fit.orbits.checks import finite, positive
from survey_fit.orbits.offsets import offsets

# Nearer than this to e = 1 or to cos(i) = -1, the elements have lost half of their digits.
_SINGULAR = 1e-8


class PalElements(NamedTuple):
    """Semi-major axis, mean longitude, `e (cos, sin)(varpi)` and `2 sin(i/2) (cos, sin)(node)`."""

    a: ArrayLike
    longitude: ArrayLike
    k: ArrayLike
    h: ArrayLike
    ix: ArrayLike = 0.0
    iy: ArrayLike = 0.0


class State(NamedTuple):
    position: Floats
    velocity: Floats
    acceleration: Floats


def planar_state(
    a: ArrayLike, longitude: ArrayLike, k: ArrayLike, h: ArrayLike, *, mu: ArrayLike = 1.0
) -> State:
    """The motion in the orbit's plane (eqs. 17, 19 and 21)."""
    a, mu, longitude, k, h = np.broadcast_arrays(
        positive("a", a), positive("mu", mu), longitude, k, h
    )
    at = offsets(longitude, k, h)
    direction, eccentricity = at.c + 1j * at.s, k + 1j * h
    turned = -1j * eccentricity / (1 + np.sqrt(1 - k * k - h * h))
    position = a * (direction + at.p * turned - eccentricity)
    velocity = np.sqrt(mu / a) / (1 - at.q) * (1j * direction + at.q * turned)
    acceleration = -mu / (a * (1 - at.q)) ** 3 * position
    return State(*(np.stack([z.real, z.imag], -1) for z in (position, velocity, acceleration)))


def state_from_elements(elements: PalElements, *, mu: ArrayLike = 1.0) -> State:
    """The motion in space (eqs. 33-38)."""
    ix, iy = finite("ix", elements.ix), finite("iy", elements.iy)
    _refuse(ix * ix + iy * iy > 4 + 1e-14, "ix^2 + iy^2 is over 4. It must be 4 sin(i/2)^2.")
    iz = np.sqrt(np.maximum(4 - ix * ix - iy * iy, 0))

    def tilted(vector: Floats) -> Floats:
        xi, eta = vector[..., 0], vector[..., 1]
        half = (eta * ix - xi * iy) / 2
        return np.stack([xi + iy * half, eta - ix * half, iz * half], axis=-1)

    return State(*map(tilted, planar_state(*elements[:4], mu=mu)))


def elements_from_state(
    position: ArrayLike, velocity: ArrayLike, *, mu: ArrayLike = 1.0
) -> PalElements:
    """The inverse problem (eqs. 39-52), for vectors of two components or three.

    An orbit that is unbound, radial, or retrograde within the x-y plane raises InputError.
    """
    place, speed = _spatial("position", position), _spatial("velocity", velocity)
    mu = positive("mu", mu)
    r = np.linalg.norm(place, axis=-1)
    _refuse(r == 0, "The position is at the centre of attraction. Give the relative position.")
    binding = 2 / r - (speed * speed).sum(axis=-1) / mu
    _refuse(binding <= 0, "The state is unbound: it is at escape speed or over. Check mu's units.")
    momentum = np.cross(place, speed)
    c = np.linalg.norm(momentum, axis=-1)
    root = c * np.sqrt(binding / mu)
    _refuse(root**2 < _SINGULAR, "The orbit is radial or parabolic (e = 1): it has no elements.")
    cx, cy, cz = np.moveaxis(momentum, -1, 0)
    # C + cz, in a form that does not cancel for a retrograde orbit.
    lift = np.where(cz >= 0, c + cz, (cx * cx + cy * cy) / (c + np.abs(cz)))
    _refuse(
        lift < _SINGULAR * c,
        "The orbit is retrograde in the x-y plane (i = 180 degrees), where ix and iy are "
        "singular. Turn the axes over: reverse y and z.",
    )

    def flattened(vector: Floats) -> np.ndarray:
        return vector[..., 0] + 1j * vector[..., 1] - vector[..., 2] * (cx + 1j * cy) / lift

    # Eq. 48 is misprinted: its second vector has z, as here, not the derivative of z.
    eccentricity = -1j * c / mu * flattened(speed) - flattened(place) / r
    radial = (place * speed).sum(axis=-1)
    direction = -1j * (r * flattened(speed) + radial * eccentricity / (1 + root))
    longitude = (np.angle(direction) - radial / c * root) % (2 * np.pi)
    tilt = np.sqrt(2 / (c * lift))
    k, h = eccentricity.real, eccentricity.imag
    return PalElements(1 / binding, longitude, k, h, -tilt * cy, tilt * cx)


def _spatial(name: str, vector: ArrayLike) -> Floats:
    values = finite(name, vector)
    if values.shape[-1:] == (2,):
        return np.concatenate([values, np.zeros_like(values[..., :1])], axis=-1)
    if values.shape[-1:] != (3,):
        raise InputError(f"{name} has shape {values.shape}. Its last axis must be 2 or 3 long.")
    return values


def _refuse(bad: Bools, message: str) -> None:
    if np.any(bad):
        place = f"At index {np.argwhere(bad)[0].tolist()}: " if np.ndim(bad) else ""
        raise InputError(place + message)
