"""The covariance of a fit, with allowance for what is not known about its noise."""

import numpy as np
from scipy.special import expit

from survey_fit.arrays import Floats
from survey_fit.search.model import Model
from survey_fit.search.noise_fit import restricted_likelihood, with_kernel
from survey_fit.search.whitening import colour_back, pull_back, whiten


def covariance(model: Model) -> Floats:
    """Of (frequency, K, k, h, longitude) for each orbit, then the linear coefficients.

    Correlated noise that is too weak to be chosen still moves the fit. So the covariance that the
    white-noise fit would have under it is averaged in, by how likely that noise is.
    """
    solution, noise, series = model.solution, model.noise, model.context.series
    result = solution.element_covariance
    if (
        noise.kernel == "white"
        and "exponential" in model.context.kernels
        and model.spare_points > 2
    ):
        red = with_kernel(noise, "exponential", model.rows, forced=True)
        assert red is not None
        gain = restricted_likelihood(red, model.rows) - restricted_likelihood(noise, model.rows)
        free = np.append(
            solution.priors.sigma.ravel() > 0, np.ones(solution.coefficients.size, bool)
        )
        terms = np.vstack([model.orbit_columns, model.context.columns(model.drift)])
        response = result[:, free] @ pull_back(noise.factor, whiten(noise.factor, terms))
        under_red, under_white = (colour_back(n.factor, response) for n in (red, noise))
        result = result + expit(gain) * (under_red @ under_red.T - under_white @ under_white.T)
    # The size of the noise is itself estimated: the variance of Student's t.
    freedom = max(series.size - model.term_count, 3)
    return solution.in_longitudes(result * freedom / (freedom - 2))
