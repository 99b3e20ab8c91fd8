import numpy as np
import pytest
from scipy.optimize import curve_fit

from survey_fit.errors import InputError
from survey_fit.orbits.elements import orbit_from_transit
from survey_fit.orbits.fisher import eccentricity_volume, orbit_covariance, transit_covariance
from survey_fit.orbits.kepler import velocity

TIME, SIGMA = np.random.default_rng(0).uniform(0.5, 3, (2, 30))


def scipy_covariance(model, truth):
    return curve_fit(model, TIME, model(TIME, *truth), truth, SIGMA, absolute_sigma=True)[1]


def test_transit_covariance_is_that_of_a_fit():
    def model(time, amplitude, gamma, k, h):
        return gamma + velocity(time, orbit_from_transit(1, amplitude, k, h, 0)[None])

    ours = transit_covariance(TIME, 0.3, -0.2, semi_amplitude=9, sigma=SIGMA)
    np.testing.assert_allclose(ours, scipy_covariance(model, [9, 1, 0.3, -0.2]), rtol=1e-4)


def test_orbit_covariance_is_that_of_a_fit():
    truth = [0.9, 9, 0.3, -0.2, 1, 1]
    expected = scipy_covariance(lambda t, *x: x[5] + velocity(t, np.array([x[:5]])), truth)
    np.testing.assert_allclose(orbit_covariance(TIME, SIGMA, truth[:5]), expected, rtol=1e-4)


@pytest.mark.parametrize("phases", [[0.1, 0.2, 0.3], [0.1, 0.1, 0.4, 0.7], [0, 0.25, 0.5, 0.75]])
def test_phases_that_determine_nothing_are_refused(phases):
    with pytest.raises(InputError, match="do not determine"):
        eccentricity_volume(phases, 0, 0)
