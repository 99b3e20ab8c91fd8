"""A share and its uncertainty."""

import numpy as np
from numpy.typing import ArrayLike

from survey_fit.arrays import Floats


def share_with_interval(successes: ArrayLike, trials: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The share, and the ends of Wilson's (1927) one-sigma interval. NaN without a trial."""
    k, n = np.asarray(successes, dtype=float), np.where(np.asarray(trials) > 0, trials, np.nan)
    centre, half = (k + 0.5) / (n + 1), np.sqrt(k * (n - k) / n + 0.25) / (n + 1)
    return k / n, centre - half, centre + half
