"""Planets whose periods or transit ephemerides are given, which are fitted before the search."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from survey_fit.errors import InputError
from survey_fit.observations import KnownPlanet
from survey_fit.orbits.kepler import FREQUENCY, LONGITUDE, TWO_PI, H, K, transit_longitude
from survey_fit.search.first_guess import analytic_start, circular_start
from survey_fit.search.fit import Priors
from survey_fit.search.model import Model, Origin, settle


def with_known_planets(model: Model, planets: Sequence[KnownPlanet]) -> Model:
    """All are fitted as circles first, since each is noise to the others; then e is set free."""
    for planet in planets:
        priors = _priors(planet, model.context.series.epoch)
        start = circular_start(model, 1 / planet.period).orbit
        if planet.transit_time is not None:
            cycles = priors.mean[0, LONGITUDE] / planet.period
            start[LONGITUDE] = transit_longitude(0.0, 0.0)[0] - TWO_PI * cycles
        model = model.adding(Origin("circular", start, known=True), priors)
    model = settle(model)
    if model.spare_points < 0:
        raise InputError(
            f"{model.context.series.size} points are too few for {len(planets)} known planets. "
            "List fewer in the table of known planets."
        )
    for index in range(len(planets)):
        if model.spare_points >= 2:
            model = _freed(model, index)
    return model


def _priors(planet: KnownPlanet, epoch: float) -> Priors:
    priors = Priors.free(1, circular=True)
    priors.mean[0, FREQUENCY] = 1 / planet.period
    priors.sigma[0, FREQUENCY] = planet.period_err / planet.period**2
    if planet.transit_time is not None:
        priors.transiting[0] = True
        priors.mean[0, LONGITUDE] = planet.transit_time - epoch
        priors.sigma[0, LONGITUDE] = planet.transit_time_err
    return priors


def _freed(model: Model, index: int) -> Model:
    priors = model.solution.priors.take(list(range(len(model))))
    priors.sigma[index, [K, H]] = np.inf
    rest = model.keeping([j for j in range(len(model)) if j != index], iterations=0)
    guess = replace(analytic_start(rest, model.frequencies[index]), known=True)
    orbits, origins = model.orbits.copy(), list(model.origins)
    orbits[index], origins[index] = guess.orbit, guess
    guessed = model.moved(orbits, priors, tuple(origins))
    from_circle = model.moved(model.orbits, priors, model.origins)
    return settle(from_circle if from_circle.rank > guessed.rank + 0.1 else guessed)
