"""Settings, as objects or from a TOML file."""

from survey_fit.settings.loading import Settings, load_settings

__all__ = ["Settings", "load_settings"]
