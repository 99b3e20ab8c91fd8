"""Double-blind challenges: one party creates, another solves, and the judge sees only labels."""

from survey_fit.studies.challenge.create import Challenge, create_challenge
from survey_fit.studies.challenge.score import score_challenge

__all__ = ["Challenge", "create_challenge", "score_challenge"]
