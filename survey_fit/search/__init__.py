"""One star: noise model, periodogram, false alarms, fit, model hierarchy and vetting."""

from typing import TYPE_CHECKING

from survey_fit.lazy import exports
from survey_fit.search.cost import expected_seconds, warm_up

if TYPE_CHECKING:
    from survey_fit.search.result import StarResult
    from survey_fit.search.star import search_star

__all__ = ["StarResult", "expected_seconds", "search_star", "warm_up"]
# Loaded on first use, so that a process that only schedules work never imports numba.
__getattr__ = exports(__name__, {"StarResult": "result", "search_star": "star"})
