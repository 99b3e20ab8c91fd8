from fractions import Fraction

import numpy as np
import pytest
from scipy.special import jv, jvp

from survey_fit.errors import InputError
from survey_fit.orbits import correia
from survey_fit.orbits.correia_series import c1_series, g_series
from survey_fit.orbits.delisle import fit_harmonics, fourier_coefficient, fourier_guess
from survey_fit.orbits.elements import orbit_from_classical
from survey_fit.orbits.extrema import extrema_guess
from survey_fit.orbits.hansen import hansen, hansen_series, series_coefficients
from survey_fit.orbits.kepler import velocity

TIME = np.linspace(0, 30, 3001)


@pytest.mark.parametrize("k", [-40, -3, -2, -1, 0, 1, 2, 3, 7, 40])
def test_hansen_quadrature_matches_bessel_functions(k):
    def exact(e):
        return (1 - e * e) / e * jv(k, k * e) + np.sqrt(1 - e * e) * jvp(k, k * e) if k else -e

    e = np.array([0.01, 0.3, 0.7, 0.95, 0.99])
    value, slope = hansen(k, e)
    np.testing.assert_allclose(value, exact(e), atol=1e-13)
    np.testing.assert_allclose(slope, (exact(e + 1e-6) - exact(e - 1e-6)) / 2e-6, atol=1e-7)
    np.testing.assert_allclose(hansen_series(k, 0.2, order=60), hansen(k, 0.2), atol=1e-12)


def test_hansen_series_are_those_printed():
    printed = {1: "1 0 -1 0 7/64 0", -1: "0 0 -1/8 0 1/48 0", 2: "0 1 0 -5/4 0 17/48"}
    for k, terms in (printed | {-2: "0 0 0 -1/12 0 1/48"}).items():
        assert series_coefficients(k, 5) == tuple(map(Fraction, terms.split()))


def test_correia_series_have_the_printed_terms():
    g, c1 = g_series(), c1_series()
    ours = g[2, 0], g[1, 1], g[0, 2], g[4, 2], g[6, 6], g[0, 12], c1[4, 2], c1[7, 5]
    printed = (5 / 48, -1 / 4, -1 / 16, 1129 / 40960, -0.0100206465748466, -7.82310962677002e-8)
    assert ours == pytest.approx((*printed, 37 / 6144, 0.002806290318726159), rel=1e-10)


def test_correia_inversion_errs_only_at_order_17():
    misses = []
    for e in (0.25, 0.5):
        orbit = orbit_from_classical(10, 1, e, 1, 2)
        found = correia.orbit_from_transform(0.1, *(fourier_coefficient(orbit, k) for k in (1, 2)))
        misses.append(np.abs(found - orbit).max())
    assert misses[1] < 1e-6
    assert np.log2(misses[1] / misses[0]) == pytest.approx(17, abs=0.5)  # z times e^16


@pytest.mark.parametrize("e", [0, 1e-6, 0.05, 0.3, 0.6])
@pytest.mark.parametrize("omega", [0, 1, 2.5, 4.7])
def test_each_method_recovers_a_well_sampled_orbit(e, omega):
    orbit = orbit_from_classical(10, 5, e, omega, 1)
    rv, ones = velocity(TIME, orbit[None]), np.ones(TIME.size)
    v1, v2, offset = fit_harmonics(0.1, TIME[1:], rv[1:] + 7, ones[1:])
    expected = [fourier_coefficient(orbit, k) for k in (1, 2)]
    assert [v1, v2, *offset] == pytest.approx([*expected, 7], abs=1e-10)
    assert correia.fourier_transform([0, 0.1, 0.2], TIME, rv + 7) == pytest.approx([7, v1, v2])
    assert fourier_guess(0.1, v1, v2) == pytest.approx(orbit, abs=1e-9)
    assert correia.correia_guess(0.1, TIME, rv + 7) == pytest.approx(orbit, abs=2e-4)
    rough = extrema_guess(0.1, TIME, rv, ones, points=3)
    assert rough == pytest.approx(orbit, abs=0.01 + e**3 / 2)


def test_noise_gives_a_bound_orbit_or_none():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(500):
        v1, v2 = rng.normal(size=(2, 2)) @ [1, 1j]
        time, rv = np.sort(rng.uniform(0, 50, 9)), rng.normal(rng.normal(), 1, 9)
        rough = extrema_guess(0.1, time, rv, np.ones(9))
        assert np.hypot(*rough[2:4]) <= 0.95 + 1e-15
        for orbit in (fourier_guess(0.1, v1, v2), correia.correia_guess(0.1, time, rv), rough):
            outcomes.add(orbit is None)
            assert orbit is None or (orbit[1] > 0 and np.hypot(*orbit[2:4]) < 1 and orbit[4] >= 0)
    assert outcomes == {True, False}


def test_flat_data():
    assert fourier_guess(0.1, 0, 0) is None
    assert correia.correia_guess(0.1, TIME, 0 * TIME) is None
    assert extrema_guess(0.1, TIME, 0 * TIME, 1 + TIME)[1] > 0


def test_extrema_are_weighted_means_across_the_fold():
    time, rv = [9.9, 10.1, 4.9, 5.1, 2.5], [4, 8, -5, -5, 0]
    assert extrema_guess(0.1, time, rv, [3, 1, 1, 1, 1]) == pytest.approx(
        [0.1, 5, 0, 0, 0], abs=0.02
    )


def test_companions_are_extracted_in_turn():
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(-1000, 1000, 2000))
    planets = [(61, 30, 0.4, 1, 2), (23.3, 12, 0.2, 4, 1), (170, 5, 0, 0, 3)]
    truth = np.array([orbit_from_classical(*planet) for planet in planets])
    rv = 100 + velocity(time, truth) + rng.normal(size=time.size)
    found = correia.extract_companions(time, rv, 3, min_period=10)
    assert found.gamma == pytest.approx(100, abs=0.1)
    np.testing.assert_allclose(found.orbits[:, :2], truth[:, :2], rtol=0.03)
    np.testing.assert_allclose(found.orbits[:, 2:], truth[:, 2:], atol=0.05)
    assert found.residual.std() < rv.std() / 10


def test_bad_series_are_refused():
    with pytest.raises(InputError, match="sorted"):
        correia.correia_guess(0.1, [2, 1, 3], [1, 2, 3])
    with pytest.raises(InputError, match="one length"):
        extrema_guess(0.1, [1, 2, 3], [1, 2], [1, 1, 1])
    with pytest.raises(InputError, match="do not determine"):
        fit_harmonics(1, np.arange(9), np.arange(9), np.ones(9))
