import numpy as np
import pytest
from astropy import constants

from survey_fit.orbits import masses


def test_constants_are_astropys():
    theirs = constants.GM_sun.value, constants.GM_jup.value, constants.au.value
    assert theirs == pytest.approx((masses.GM_SUN, masses.GM_JUPITER, masses.AU), rel=1e-15)


def test_jupiter_and_earth():
    assert masses.semi_amplitude(4332.59, 1, 0.0489, 1) == pytest.approx(12.47, abs=0.01)
    assert masses.semi_major_axis(365.25636, 1, 1 / 317.8) == pytest.approx(1, abs=1e-6)


def test_mass_function_holds_from_asteroids_to_black_holes():
    mass = np.geomspace(1e-9, 1e5, 30)
    amplitude = masses.semi_amplitude(40, mass, 0.6, 0.8)
    companion, star = mass * constants.GM_jup.value, 0.8 * constants.GM_sun.value
    function = 40 * 86400 * (0.8 * amplitude) ** 3 / (2 * np.pi)
    np.testing.assert_allclose(function, companion**3 / (star + companion) ** 2, rtol=1e-12)
    np.testing.assert_allclose(masses.minimum_mass(40, amplitude, 0.6, 0.8), mass, rtol=1e-11)


def test_missing_and_impossible_values_give_nan():
    assert masses.minimum_mass(10, 0, 0, 1) == 0
    assert np.isnan(masses.minimum_mass([10, 10, -1], 5, [0, 1, 0], [np.nan, 1, 1])).all()
