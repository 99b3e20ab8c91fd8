"""Evidence that a significant signal is not an orbit, and the disposition that follows from it."""

import math
from dataclasses import dataclass

import numpy as np

from survey_fit.search.aliases import YEAR
from survey_fit.search.elements import Elements
from survey_fit.search.evidence import Evidence

# The largest semi-amplitudes (m/s) that each cause can give. Magnetic cycles reach about 25
# (Lovis et al. 2011, arXiv:1107.5325), spots on young stars much more, and errors of calibration,
# tellurics or the barycentric correction a few.
_CYCLE_AMPLITUDE, _ROTATION_AMPLITUDE, _SYSTEMATIC_AMPLITUDE = 25.0, 150.0, 10.0
_LONGEST_ROTATION = 200.0
# Chance levels for one piece of evidence. They are what a real planet risks from each test.
_UNLIKELY = 1e-3
# A rival period less than this many times as unlikely leaves the period open.
_AMBIGUOUS_ODDS = 3.0


@dataclass(frozen=True)
class Case:
    """What is known of one signal."""

    elements: Elements
    evidence: Evidence
    baseline: float
    known: bool
    indicator_fitted: bool
    significant: bool
    crosses: bool
    harmonic: bool
    rival_matters: bool


def objections(case: Case) -> list[str]:
    """Every reason not to call the signal a candidate, the most telling first."""
    elements, evidence = case.elements, case.evidence
    period, amplitude = elements.period, elements.semi_amplitude
    if case.known:
        return [] if case.significant else ["not_detected"]
    stellar = amplitude < (_CYCLE_AMPLITUDE if period > _LONGEST_ROTATION else _ROTATION_AMPLITUDE)
    systematic = amplitude < _SYSTEMATIC_AMPLITUDE
    reach = min(0.5 / case.baseline, 3 * elements.period_err / period**2)
    yearly = np.abs(1 / period - np.arange(1, 4) / YEAR).min() < reach
    correlated = evidence.indicator_correlation_p < _UNLIKELY and evidence.indicator_share > 0.5
    # Spots shift the velocity a quarter of a turn from the indicators, but a cycle is in step.
    # It is nearly always a positive step, since plages suppress the convective blueshift.
    step = evidence.indicator_step
    in_step = period < _LONGEST_ROTATION or case.indicator_fitted or step > 0.25 or step < -0.5
    matched = evidence.indicator_period_p < _UNLIKELY and in_step
    found = {
        "activity": stellar and (correlated or matched),
        "yearly": systematic and yearly and case.baseline > 2 * YEAR,
        "window_function": systematic
        and evidence.window_power > 0.5
        and period < case.baseline / 2,
        "harmonic": case.harmonic,
        "few_points": evidence.share_without_two_points < 0.25
        and evidence.p_without_two_points > _UNLIKELY,
        "one_instrument": evidence.instrument_p < _UNLIKELY and evidence.instrument_ratio < 1 / 3,
        "not_persistent": evidence.persistence_p < _UNLIKELY and evidence.persistence_change > 1,
        "unconstrained_period": period > 1.5 * case.baseline
        or not elements.period_err < period / 4,
        "ambiguous_period": case.rival_matters
        and evidence.rival_log_odds < math.log(_AMBIGUOUS_ODDS),
        "crossing_orbits": case.crosses,
    }
    return [reason for reason, holds in found.items() if holds]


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
