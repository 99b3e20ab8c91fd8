"""Settings of the readers."""

from pathlib import Path

from survey_fit.settings.section import Section


class InputSettings(Section):
    """The `[input]` table."""

    stellar_masses: Path | None = None
    """A table of stellar masses, for minimum masses and semi-major axes."""
    known_planets: Path | None = None
    """A table of known periods or transit ephemerides, which are fitted first."""
