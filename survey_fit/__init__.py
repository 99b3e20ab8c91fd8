"""Reprocess whole radial-velocity surveys to find planets.

The names here are the public interface, with those that the pages under docs/ give.
"""

from typing import TYPE_CHECKING

from survey_fit.lazy import exports
from survey_fit.version import __version__

if TYPE_CHECKING:
    from survey_fit.catalogue.difference import diff
    from survey_fit.catalogue.export import export
    from survey_fit.catalogue.reading import open_catalogue, read_table
    from survey_fit.catalogue.status import status
    from survey_fit.cluster.submission import cancel, submit
    from survey_fit.cluster.survey import run
    from survey_fit.errors import SurveyFitError
    from survey_fit.readers import read_survey
    from survey_fit.report import build_report
    from survey_fit.settings import Settings, load_settings
    from survey_fit.studies.challenge import create_challenge, score_challenge
    from survey_fit.studies.completeness.inject import inject
    from survey_fit.studies.demo import demo
    from survey_fit.studies.occurrence import occurrence
    from survey_fit.studies.planning import optimal_phases, plan_dates

__all__ = [
    "Settings",
    "SurveyFitError",
    "__version__",
    "build_report",
    "cancel",
    "create_challenge",
    "demo",
    "diff",
    "export",
    "inject",
    "load_settings",
    "occurrence",
    "open_catalogue",
    "optimal_phases",
    "plan_dates",
    "read_survey",
    "read_table",
    "run",
    "score_challenge",
    "status",
    "submit",
]

__getattr__ = exports(
    __name__,
    {
        "Settings": "settings",
        "SurveyFitError": "errors",
        "build_report": "report",
        "cancel": "cluster.submission",
        "create_challenge": "studies.challenge",
        "demo": "studies.demo",
        "diff": "catalogue.difference",
        "export": "catalogue.export",
        "inject": "studies.completeness.inject",
        "load_settings": "settings",
        "occurrence": "studies.occurrence",
        "open_catalogue": "catalogue.reading",
        "optimal_phases": "studies.planning",
        "plan_dates": "studies.planning",
        "read_survey": "readers",
        "read_table": "catalogue.reading",
        "run": "cluster.survey",
        "score_challenge": "studies.challenge",
        "status": "catalogue.status",
        "submit": "cluster.submission",
    },
)
