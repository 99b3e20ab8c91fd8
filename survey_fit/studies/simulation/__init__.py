"""Simulated stars: when they are observed, their planets and their noise."""

from survey_fit.studies.simulation.population import Planet
from survey_fit.studies.simulation.survey import SimulatedStar, simulate_survey

__all__ = ["Planet", "SimulatedStar", "simulate_survey"]
