"""Evidence that a significant signal is not an orbit, and the disposition that follows from it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from survey_fit.search.aliases import YEAR
from survey_fit.search.elements import Elements
from survey_fit.search.evidence import Evidence

# The largest semi-amplitudes (m/s) that each cause is taken to give: magnetic cycles, spots on
# young stars, and errors of calibration, tellurics or the barycentric correction.
_CYCLE_AMPLITUDE, _ROTATION_AMPLITUDE, _SYSTEMATIC_AMPLITUDE = 25.0, 150.0, 10.0
_USUAL_CYCLE_AMPLITUDE = 5.0
_LONGEST_ROTATION = 200.0
# Chance levels for one piece of evidence. They are what a real planet risks from each test.
_UNLIKELY = 1e-3
# A rival period less than this many times as unlikely leaves the period open.
_AMBIGUOUS_ODDS = 2.0
# In log-likelihood. A rival beyond the baseline that is this close leaves no upper limit.
_TWO_SIGMA = 2.0


@dataclass(frozen=True)
class Case:
    """What is known of one signal."""

    elements: Elements
    evidence: Evidence
    baseline: float
    known: bool
    indicator_fitted: bool
    significant: bool
    unproven: bool
    crosses: bool
    harmonic: bool
    rival_period: float
    rival_matters: bool


def objections(case: Case) -> list[str]:
    """Every reason not to call the signal a candidate, the most telling first."""
    if case.known:
        return [] if case.significant else ["not_detected"]
    return [reason for reason, holds in _TESTS.items() if holds(case)]


def _activity(case: Case) -> bool:
    evidence, amplitude = case.evidence, case.elements.semi_amplitude
    correlated = evidence.indicator_correlation_p < _UNLIKELY and evidence.indicator_share > 0.5
    matched = evidence.indicator_period_p < _UNLIKELY
    if case.elements.period < _LONGEST_ROTATION:
        # Spots shift the velocity out of phase with the indicators, so the period is enough.
        return amplitude < _ROTATION_AMPLITUDE and (correlated or matched)
    # Few long periods fit in a baseline, so a planet often shares a cycle's by chance. A cycle is
    # also in step, and nearly always positively: plages suppress the convective blueshift.
    in_step = evidence.indicator_step > 0.25 or evidence.indicator_step < -0.5
    likely = in_step or case.indicator_fitted or amplitude < _USUAL_CYCLE_AMPLITUDE
    return amplitude < _CYCLE_AMPLITUDE and (correlated or (matched and likely))


def _yearly(case: Case) -> bool:
    elements = case.elements
    reach = min(0.5 / case.baseline, 3 * elements.period_err / elements.period**2)
    near = np.abs(1 / elements.period - np.arange(1, 4) / YEAR).min() < reach
    return near and elements.semi_amplitude < _SYSTEMATIC_AMPLITUDE and case.baseline > 2 * YEAR


def _window_function(case: Case) -> bool:
    small = case.elements.semi_amplitude < _SYSTEMATIC_AMPLITUDE
    return small and case.evidence.window_power > 0.5 and case.elements.period < case.baseline / 2


def _few_points(case: Case) -> bool:
    evidence = case.evidence
    return evidence.share_without_two_points < 0.25 and evidence.p_without_two_points > _UNLIKELY


def _one_instrument(case: Case) -> bool:
    return case.evidence.instrument_p < _UNLIKELY and case.evidence.instrument_ratio < 1 / 3


def _not_persistent(case: Case) -> bool:
    # Planets that pull on each other change too, significantly but by a small part of K.
    return case.evidence.persistence_p < _UNLIKELY and case.evidence.persistence_change > 1


def _unconstrained_period(case: Case) -> bool:
    period = case.elements.period
    open_ended = case.rival_period > case.baseline and case.evidence.rival_log_odds < _TWO_SIGMA
    return open_ended or period > 1.5 * case.baseline or not case.elements.period_err < period / 4


def _ambiguous_period(case: Case) -> bool:
    if case.unproven:
        return True
    return case.rival_matters and case.evidence.rival_log_odds < math.log(_AMBIGUOUS_ODDS)


_TESTS: dict[str, Callable[[Case], bool]] = {
    "activity": _activity,
    "yearly": _yearly,
    "window_function": _window_function,
    "harmonic": lambda case: case.harmonic,
    "few_points": _few_points,
    "one_instrument": _one_instrument,
    "not_persistent": _not_persistent,
    "unconstrained_period": _unconstrained_period,
    "ambiguous_period": _ambiguous_period,
    "crossing_orbits": lambda case: case.crosses,
}


def follows_rotation(signal: Elements, rotations: Iterable[tuple[float, float]]) -> bool:
    """Whether a signal lies at a harmonic of a rotation, given as its period and amplitude.

    Spots drift in latitude and so in period, which spreads each harmonic by a few percent.
    """
    return any(
        abs(order * signal.period / period - 1) < 0.02 and signal.semi_amplitude < 1.5 * amplitude
        for period, amplitude in rotations
        if period < _LONGEST_ROTATION
        for order in range(1, 5)
    )


def crossing(inner: Elements, outer: Elements) -> bool:
    """Whether the orbits cross even with each eccentricity three sigma lower."""
    inner, outer = sorted((inner, outer), key=lambda orbit: orbit.period)
    low = [max(orbit.eccentricity - 3 * orbit.eccentricity_err, 0) for orbit in (inner, outer)]
    return (inner.period / outer.period) ** (2 / 3) * (1 + low[0]) > 1 - low[1]


def leftover_harmonic(weak: Elements, strong: Elements, baseline: float) -> bool:
    """Whether a signal lies at a harmonic of a stronger orbit, and is a small part of it."""
    order = round(strong.period / weak.period)
    if not 2 <= order <= 6 or abs(1 / weak.period - order / strong.period) > 0.5 / baseline:
        return False
    # An orbit's harmonic of order n has about K e^(n - 1).
    return weak.semi_amplitude < 0.5 * strong.semi_amplitude * strong.eccentricity ** (order - 1)
