"""Settings of where the work runs. They never change a result."""

from survey_fit.settings.section import Section


class ClusterSettings(Section):
    """The `[cluster]` table."""
