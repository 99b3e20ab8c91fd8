"""Follow-up planning: when to observe so that an orbit is measured best."""

from survey_fit.studies.planning.dates import Plan, plan_dates
from survey_fit.studies.planning.phases import optimal_phases

__all__ = ["Plan", "optimal_phases", "plan_dates"]
