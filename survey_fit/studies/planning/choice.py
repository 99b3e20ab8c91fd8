"""Choose the most informative set among the times on offer."""

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.errors import InputError
from survey_fit.studies.planning.forecast import Forecast

# Restarts cost as count^3 and matter only for short plans, so they share a budget of dates.
_RESTART_DATES = 40
_SWEEPS = 6


def spaced(time: Floats, count: int, min_gap: float) -> list[int]:
    """The earliest `count` of the sorted times that keep the gap. No other choice fits more."""
    chosen = [0]
    while len(chosen) < count:
        following = max(int(np.searchsorted(time, time[chosen[-1]] + min_gap)), chosen[-1] + 1)
        if following == time.size:
            raise InputError(
                f"Only {len(chosen)} of the available times are {min_gap:g} d apart, and {count} "
                "are wanted. Offer more dates, ask for fewer, or lower the least gap."
            )
        chosen.append(following)
    return chosen


def choose(forecast: Forecast, count: int, min_gap: float) -> list[int]:
    """Indices in order of time: the best that single exchanges reach from several starts."""
    time = forecast.time
    firsts = np.random.default_rng(0).permutation(time.size)[: _RESTART_DATES // count]
    starts = [_filled(forecast, first, count, min_gap) for first in [[], *firsts[:, None].tolist()]]
    # Where the times barely suffice, the best ones can block all the rest.
    full = [start for start in starts if len(start) == count] or [spaced(time, count, min_gap)]
    designs = [_exchanged(forecast, start, min_gap) for start in full]
    return sorted(designs[np.argmax([forecast.information(design)[-1] for design in designs])])


def _additions(forecast: Forecast, chosen: list[int], min_gap: float) -> Floats:
    time, gains = forecast.time, forecast.additions(chosen)
    for i in chosen:
        gains[(time < time[i] + min_gap) & (time[i] < time + min_gap)] = gains[i] = -np.inf
    return gains


def _filled(forecast: Forecast, chosen: list[int], count: int, min_gap: float) -> list[int]:
    while len(chosen) < count:
        gains = _additions(forecast, chosen, min_gap)
        if gains.max() == -np.inf:
            break
        chosen = [*chosen, int(gains.argmax())]
    return chosen


def _exchanged(forecast: Forecast, chosen: list[int], min_gap: float) -> list[int]:
    for _ in range(_SWEEPS):
        before = forecast.information(chosen)[-1]
        for _ in range(len(chosen)):
            chosen = _filled(forecast, chosen[1:], len(chosen), min_gap)
        if forecast.information(chosen)[-1] < before * (1 + 1e-4):
            break
    return chosen
