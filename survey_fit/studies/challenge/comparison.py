"""Set claims beside the truth, row by row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survey_fit.settings.studies import MatchRules
from survey_fit.studies.matching import Signal, assign, kinship, matches


@dataclass(frozen=True, eq=False)
class Comparison:
    """`planets` gains `claim`, the row of its match or -1. `claims` gains `verdict`.

    A verdict is `planet`, `duplicate`, `alias`, `harmonic` or `spurious`.
    """

    planets: pd.DataFrame
    claims: pd.DataFrame


def compare(
    claims: pd.DataFrame, planets: pd.DataFrame, stars: pd.DataFrame, rules: MatchRules
) -> Comparison:
    claims, planets = claims.reset_index(drop=True), planets.reset_index(drop=True)
    baselines = dict(zip(stars["star"], stars["baseline"], strict=True))
    claimed, real = _signals(claims), _signals(planets)
    planet_rows = planets.groupby("star").indices
    partner, verdicts = np.full(len(planets), -1), [""] * len(claims)
    for star, rows in claims.groupby("star").indices.items():
        own, baseline = planet_rows.get(star, []), baselines[star]
        true = [real[row] for row in own]
        pairs = assign([claimed[row] for row in rows], true, baseline, rules)
        for i, row in enumerate(rows):
            if i in pairs:
                partner[own[pairs[i]]], verdicts[row] = row, "planet"
            elif any(matches(claimed[row], planet, baseline, rules) for planet in true):
                verdicts[row] = "duplicate"
            else:
                periods = [planet.period for planet in true]
                verdicts[row] = kinship(claimed[row].period, periods, baseline, rules)
    return Comparison(planets.assign(claim=partner), claims.assign(verdict=verdicts))


def _signals(table: pd.DataFrame) -> list[Signal]:
    return [Signal(*pair) for pair in zip(table["period"], table["semi_amplitude"], strict=True)]
