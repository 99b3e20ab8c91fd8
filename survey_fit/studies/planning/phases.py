"""The phases that measure a transiting planet's eccentricity best (Pál 2009, section 4).

The error ellipse has many local minima. Random designs are improved by exchange on a grid, the
best are polished off the grid, and then observations are moved between the phases in use.
All of this runs in the true longitude, in which an eccentric orbit has no narrow features.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from survey_fit.arrays import Floats, Ints
from survey_fit.errors import InputError
from survey_fit.orbits.checks import eccentricities
from survey_fit.orbits.fisher import transit_partials

MAX_OBSERVATIONS = 1000
MAX_ECCENTRICITY = 0.999
_GRID = 240
_POLISHED = 12


def optimal_phases(k: float, h: float, count: int) -> Floats:
    """The `count` phases, in cycles since transit and sorted, that minimise Pál's `U` (eq. 58).

    K, gamma, k and h are to be fitted, with equal errors. A phase repeats where it should be
    observed more than once. At k = 0 the phases `1 - phase` are just as good.
    """
    if eccentricities(math.hypot(k, h)) > MAX_ECCENTRICITY:
        raise InputError(f"Phases can be planned up to e = {MAX_ECCENTRICITY}. Lower k or h.")
    if not 4 <= count <= MAX_OBSERVATIONS:
        raise InputError(
            f"Cannot plan {count} observations. Ask for 4 to {MAX_OBSERVATIONS}: "
            "K, gamma, k and h need one each."
        )
    problem = _Problem(k, h)
    starts = _exchanged(problem.rows(problem.grid), count)
    value, best = min((problem.polish(problem.grid[s]) for s in starts), key=lambda pair: pair[0])
    while True:
        rivals = (problem.polish(start) for start in _transfers(best))
        rival = min(rivals, key=lambda pair: pair[0], default=(value, best))
        if rival[0] > value - 1e-10:
            break
        value, best = rival
    phases = np.sort(problem.phases(best))
    # Choose between mirror images by rule, not by rounding error.
    return max(phases, 1 - phases[::-1], key=lambda p: p.round(5).tolist()) if k == 0 else phases


class _Problem:
    def __init__(self, k: float, h: float) -> None:
        self.k, self.h = k, h
        self.grid = 2 * np.pi * (np.arange(_GRID) + 0.5) / _GRID
        # Triangular mixing keeps K and gamma in the first two columns, and scales U by a constant.
        triangle = np.linalg.qr(transit_partials(self.phases(self.grid), k, h), mode="r")
        self.mixing = np.linalg.inv(triangle) * math.sqrt(_GRID)

    def phases(self, angles: Floats) -> Floats:
        """From the true longitude past transit."""
        e, omega = math.hypot(self.k, self.h), math.atan2(self.h, self.k)
        true = np.append(angles, 0) + np.pi / 2 - omega
        eccentric = np.arctan2(math.sqrt(1 - e * e) * np.sin(true), e + np.cos(true))
        mean = eccentric - e * np.sin(eccentric)
        return (mean[:-1] - mean[-1]) / (2 * np.pi) % 1

    def rows(self, angles: Floats) -> Floats:
        return transit_partials(self.phases(angles), self.k, self.h) @ self.mixing

    def polish(self, angles: Floats) -> tuple[float, Floats]:
        options = {"ftol": 1e-15, "gtol": 1e-8}
        found = minimize(self._cost, angles, jac=True, method="L-BFGS-B", options=options)
        return found.fun, found.x % (2 * np.pi)

    def _cost(self, angles: Floats) -> tuple[float, Floats]:
        """2 log U but for a constant, and its gradient."""
        step = 1e-5
        rows, above, below = np.split(self.rows(np.r_[angles, angles + step, angles - step]), 3)
        information = rows.T @ rows + 1e-12 * np.eye(4)
        weight = -np.linalg.inv(information)
        weight[:2, :2] += np.linalg.inv(information[:2, :2])
        return float(_log_volume(information)), ((rows @ weight) * (above - below)).sum(1) / step


def _log_volume(information: Floats) -> Floats:
    return np.linalg.slogdet(information[..., :2, :2])[1] - np.linalg.slogdet(information)[1]


def _exchanged(rows: Floats, count: int) -> Ints:
    """The best distinct designs that moving one point at a time reaches from random ones."""
    chosen = np.random.default_rng(0).integers(_GRID, size=(max(768 // count, 4), count))
    outer = rows[:, :, None] * rows[:, None, :]
    information = outer[chosen].sum(axis=1) + 1e-6 * np.eye(4)
    for _ in range(12):
        before = chosen.copy()
        for column in chosen.T:
            information -= outer[column]
            # Adding a row multiplies a determinant by 1 + row' inverse row.
            whole, nuisance = (
                1
                + np.linalg.inv(information[:, :n, :n]).reshape(-1, n * n)
                @ outer[:, :n, :n].reshape(-1, n * n).T
                for n in (4, 2)
            )
            column[:] = (whole / nuisance).argmax(axis=1)
            information += outer[column]
        if (chosen == before).all():
            break
    values = _log_volume(information)
    distinct = np.unique(values.round(7), return_index=True)[1]
    return chosen[distinct[:_POLISHED]]


def _transfers(angles: Floats) -> Iterator[Floats]:
    """Designs with one observation moved to another of the phases in use, or between two."""
    angles = np.sort(angles)
    firsts = np.flatnonzero(np.diff(angles, prepend=-1) > 1e-3)
    if angles.size == 4:
        return
    used = angles[firsts]
    between = used + np.diff(used, append=used[0] + 2 * np.pi) / 2
    for source, target in itertools.product(firsts, np.r_[used, between]):
        if target != angles[source]:
            yield np.r_[np.delete(angles, source), target]
