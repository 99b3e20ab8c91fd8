"""Errors that a user can act on. Each message names the place and the remedy."""


class SurveyFitError(Exception):
    """Base of every error that the command line prints without a traceback."""


class InputError(SurveyFitError, ValueError):
    """A file, table or argument cannot be understood."""


class SettingsError(SurveyFitError, ValueError):
    """A setting is unknown, out of range or at odds with another."""


class StoreError(SurveyFitError):
    """A catalogue cannot be read or written as asked."""


class ClusterError(SurveyFitError):
    """A cluster cannot be started, reached or used."""


class Cancelled(SurveyFitError):
    """A run was stopped on request. Its finished work is kept."""
