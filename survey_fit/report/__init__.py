"""Plots and HTML, from a catalogue alone."""

from typing import TYPE_CHECKING

from survey_fit.lazy import exports

if TYPE_CHECKING:
    from survey_fit.report.figures import (
        plot_indicator,
        plot_limits,
        plot_periodogram,
        plot_phase,
        plot_residuals,
        plot_star,
        plot_survey,
        plot_velocities,
        plot_window,
    )
    from survey_fit.report.site import build_report, build_score_report
    from survey_fit.report.terminal import describe_star

__all__ = [
    "build_report",
    "build_score_report",
    "describe_star",
    "plot_indicator",
    "plot_limits",
    "plot_periodogram",
    "plot_phase",
    "plot_residuals",
    "plot_star",
    "plot_survey",
    "plot_velocities",
    "plot_window",
]

# Loaded on first use, so that the site and the terminal never import matplotlib.
_HOMES = {"build": "site", "describe": "terminal", "plot": "figures"}
__getattr__ = exports(__name__, {name: _HOMES[name.partition("_")[0]] for name in __all__})
