"""Settings, as objects or from a TOML file."""

from survey_fit.settings.cluster import ClusterSettings
from survey_fit.settings.input import InputSettings
from survey_fit.settings.search import SearchSettings


class Settings(SearchSettings):
    """Every setting of a survey run."""

    input: InputSettings = InputSettings()
    cluster: ClusterSettings = ClusterSettings()
