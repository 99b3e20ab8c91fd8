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
    from survey_fit.settings import Settings, load_settings

__all__ = [
    "Settings",
    "SurveyFitError",
    "__version__",
    "cancel",
    "diff",
    "export",
    "load_settings",
    "open_catalogue",
    "read_survey",
    "read_table",
    "run",
    "status",
    "submit",
]

__getattr__ = exports(
    __name__,
    {
        "Settings": "settings",
        "SurveyFitError": "errors",
        "cancel": "cluster.submission",
        "diff": "catalogue.difference",
        "export": "catalogue.export",
        "load_settings": "settings",
        "open_catalogue": "catalogue.reading",
        "read_survey": "readers",
        "read_table": "catalogue.reading",
        "run": "cluster.survey",
        "status": "catalogue.status",
        "submit": "cluster.submission",
    },
)
