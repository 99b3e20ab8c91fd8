"""One star: noise model, periodogram, false alarms, fit, model hierarchy and vetting."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from survey_fit.search.cost import expected_seconds, warm_up

if TYPE_CHECKING:
    from survey_fit.search.result import StarResult
    from survey_fit.search.star import search_star

__all__ = ["StarResult", "expected_seconds", "search_star", "warm_up"]

# Loaded on first use, so that a process that only schedules work never imports numba.
_HOMES = {"StarResult": "result", "search_star": "star"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
