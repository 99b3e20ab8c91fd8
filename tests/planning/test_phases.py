import numpy as np
import pytest
from scipy.optimize import minimize

from survey_fit.errors import InputError
from survey_fit.orbits.fisher import eccentricity_volume, transit_partials
from survey_fit.studies.planning import optimal_phases


@pytest.mark.parametrize(("k", "h", "count"), [(0.3, 0.1, 5), (-0.5, 0.6, 6), (0.1, -0.7, 9)])
def test_no_random_start_does_better(k, h, count):
    def log_volume(phases):
        rows = transit_partials(phases, k, h)
        information = rows.T @ rows + 1e-12 * np.eye(4)
        return (np.linalg.slogdet(information[:2, :2])[1] - np.linalg.slogdet(information)[1]) / 2

    starts = np.random.default_rng(0).random((25, count))
    best = min(minimize(log_volume, start, method="L-BFGS-B").fun for start in starts)
    assert np.log(eccentricity_volume(optimal_phases(k, h, count), k, h)) <= best + 1e-8


@pytest.mark.parametrize(("k", "h", "count"), [(0.8, 0.6, 4), (np.nan, 0, 4), (0, 0, 3)])
def test_impossible_requests_are_refused(k, h, count):
    with pytest.raises(InputError):
        optimal_phases(k, h, count)
