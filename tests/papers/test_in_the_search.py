"""Known planets and the choice of first guess, through the real search."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from survey_fit.observations import KnownPlanet, Observations, Target
from survey_fit.orbits.elements import orbit_from_transit
from survey_fit.orbits.fisher import transit_covariance
from survey_fit.orbits.kepler import velocity
from survey_fit.search import search_star
from survey_fit.settings.search import NoiseSettings, SearchSettings

ORIGIN, PERIOD, TRANSIT = 2458000.0, 4.2345, 1.7
INNER, OUTER = (PERIOD, 20, 0.2, -0.1, TRANSIT), (63.0, 9, 0.1, 0.2, 5)
PLAIN = SearchSettings(
    eccentricity_prior=0, noise=NoiseSettings(kernels=("white",), robust=False, max_drift=0)
)


def star(*planets, points=60):
    rng = np.random.default_rng(4)
    time = np.sort(rng.choice(400, points, replace=False) + rng.uniform(0, 0.3, points))
    orbits = np.array([orbit_from_transit(*planet) for planet in planets])
    rv = velocity(time, orbits) + rng.normal(30, 2, points)
    return Observations("S", time + ORIGIN, rv, np.full(points, 1.0), np.full(points, "A"))


def test_a_fixed_ephemeris_gives_pals_four_parameter_fit():
    data = star(INNER)
    known = KnownPlanet(period=PERIOD, transit_time=ORIGIN + TRANSIT - 300 * PERIOD)
    result = search_star(Target(data, known_planets=(known,)), PLAIN)

    def model(time, amplitude, gamma, k, h):
        return gamma + velocity(time, orbit_from_transit(PERIOD, amplitude, k, h, TRANSIT)[None])

    best = curve_fit(model, data.time - ORIGIN, data.rv, [20, 30, 0, 0])[0]
    (signal,), fit, order = result.signals, result.fit, [1, 5, 2, 3]
    assert signal.known
    assert signal.elements.period == pytest.approx(PERIOD, rel=1e-14)
    assert signal.elements.time_conjunction_err < 1e-6
    assert np.append(fit.orbits, fit.coefficients)[order] == pytest.approx(best, abs=5e-3)
    phases, sigma = (data.time - ORIGIN - TRANSIT) / PERIOD, np.sqrt(fit.noise.variance)
    expected = transit_covariance(phases, *best[2:], semi_amplitude=best[0], sigma=sigma)
    assert fit.covariance.diagonal()[order] == pytest.approx(expected.diagonal(), rel=0.1)


def test_a_gaussian_period_is_averaged_with_that_of_the_data():
    data = star(INNER)
    free = search_star(Target(data), PLAIN).signals[0].elements
    known = KnownPlanet(period=free.period + free.period_err, period_err=free.period_err)
    both = search_star(Target(data, known_planets=(known,)), PLAIN).signals[0].elements
    assert (both.period - free.period) / free.period_err == pytest.approx(0.5, abs=0.05)
    assert both.period_err / free.period_err == pytest.approx(0.5**0.5, abs=0.05)


@pytest.mark.parametrize(
    "known",
    [
        KnownPlanet(period=PERIOD),
        KnownPlanet(period=PERIOD + 1e-4, period_err=2e-4),
        KnownPlanet(period=PERIOD, transit_time=ORIGIN + TRANSIT),
        KnownPlanet(
            period=PERIOD + 1e-5,
            period_err=1e-5,
            transit_time=ORIGIN + TRANSIT - 500 * PERIOD,
            transit_time_err=1e-3,
        ),
    ],
)
def test_the_search_goes_on_from_a_known_planet(known):
    signals = search_star(Target(star(INNER, OUTER), known_planets=(known,))).signals
    assert [(s.known, s.disposition) for s in signals] == [
        (True, "candidate"),
        (False, "candidate"),
    ]
    for signal, (period, amplitude, *_) in zip(signals, (INNER, OUTER), strict=True):
        found = signal.elements
        assert found.period == pytest.approx(period, abs=4 * found.period_err + 1e-12)
        assert found.semi_amplitude == pytest.approx(amplitude, abs=4 * found.semi_amplitude_err)


@pytest.mark.parametrize("method", ["delisle", "correia"])
def test_either_first_guess_is_used_and_kept(method):
    settings = SearchSettings(first_guess=method)
    (signal,) = search_star(Target(star(OUTER, points=200)), settings).signals
    assert signal.guess_method == method
    assert signal.guess.semi_amplitude == pytest.approx(9, rel=0.15)
    assert signal.guess.semi_amplitude != signal.elements.semi_amplitude
    assert signal.elements.period == pytest.approx(63, abs=4 * signal.elements.period_err)
