"""The periodogram as Delisle et al. (2016, eqs. 47-52) state it: one regression a frequency."""

import numpy as np

from survey_fit.arrays import Floats


def reference_power(
    frequency: Floats, time: Floats, rv: Floats, covariance: Floats, columns: Floats
) -> Floats:
    """`1 - chi2(f) / chi2_0`, with `columns` (one a row) fitted with and without a sinusoid."""
    lower = np.linalg.cholesky(covariance)
    data = np.linalg.solve(lower, rv)

    def chi2(terms: Floats) -> float:
        design = np.linalg.solve(lower, terms.T)
        design /= np.linalg.norm(design, axis=0)
        residual = data - design @ np.linalg.lstsq(design, data)[0]
        return float(residual @ residual)

    angles = 2 * np.pi * np.outer(frequency, time)
    with_sinusoid = [chi2(np.vstack([columns, np.cos(x), np.sin(x)])) for x in angles]
    return 1 - np.array(with_sinusoid) / chi2(columns)
