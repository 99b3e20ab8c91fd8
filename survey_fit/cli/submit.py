"""`survey-fit submit`."""

from survey_fit.cli.run import command

__all__ = ["HELP", "command"]

HELP = "Send a run to a batch system, so that it goes on after you log out."
