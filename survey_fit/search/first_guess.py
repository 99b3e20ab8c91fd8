"""Starts for a new orbit at a given frequency."""

import math

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.orbits.correia import correia_guess
from survey_fit.orbits.delisle import fourier_guess
from survey_fit.orbits.extrema import extrema_guess
from survey_fit.search.linear import gram, solve
from survey_fit.search.model import Model, Origin
from survey_fit.search.whitening import whiten


def analytic_start(model: Model, frequency: float) -> Origin:
    """The Fourier estimate, or the extrema method where that has no solution."""
    context, time = model.context, model.context.series.time
    (v1, v2), data = _harmonics(model, frequency, 2)
    if context.settings.first_guess == "correia":
        method, orbit = "correia", correia_guess(frequency, time, data)
    else:
        method, orbit = "delisle", fourier_guess(frequency, v1, v2)
    if orbit is None:
        method, orbit = "extrema", extrema_guess(frequency, time, data, 1 / model.noise.variance)
    return Origin(method, orbit)


def circular_start(model: Model, frequency: float) -> Origin:
    (v1,), _ = _harmonics(model, frequency, 1)
    return Origin(
        "circular", np.array([frequency, 2 * abs(v1), 0, 0, math.atan2(v1.imag, v1.real)])
    )


def _harmonics(model: Model, frequency: float, count: int) -> tuple[list[complex], Floats]:
    """Delisle's V1, V2... (eqs. 53-58), and the data less the other terms of that regression."""
    angle = 2 * np.pi * frequency * np.outer(np.arange(1, count + 1), model.context.series.time)
    others, residual = model.rows[:-1], model.rows[-1]
    rows = np.vstack([others, np.cos(angle), np.sin(angle), residual])
    products = gram(whiten(model.noise.factor, rows))
    fitted = solve(products[:-1, :-1].copy(), products[-1, :-1].copy())
    cosines, sines = fitted[len(others) :].reshape(2, count)
    return ((cosines - 1j * sines) / 2).tolist(), residual - fitted[: len(others)] @ others
