"""Other periods that the sampling lets a signal pass for."""

from dataclasses import dataclass

import numpy as np

from survey_fit.search.level import Level
from survey_fit.search.model import Model, settle
from survey_fit.search.proposals import best_distinct, fit_at, fits_near, open_peaks

YEAR, MONTH = 365.25, 29.5306
# Sampling frequencies (1/d): sidereal, solar and half days, the synodic month and the year.
_SAMPLING = {
    "daily": (1 + 1 / YEAR, 1.0, 2 + 2 / YEAR),
    "monthly": (1 / MONTH,),
    "yearly": (1 / YEAR,),
}
_OTHER_PEAKS = 3
_SHORTEST_PLANET = 0.4
# A rival this close under the signal's own noise might win under noise of its own.
_CLOSE = 6.0
RIVALS_KEPT = 3


@dataclass(frozen=True, eq=False)
class Rival:
    """`model` has the rival as its last orbit."""

    model: Model
    kind: str


def rivals(null: Level, model: Model, index: int, others: list[Model]) -> list[Rival]:
    """The best fits that replace one orbit by another period. `others` are some already made."""
    context, frequency = model.context, model.frequencies[index]
    grid, reach = context.grid, 0.5 / context.series.baseline
    shifts = np.concatenate(list(_SAMPLING.values()))
    aliases = np.abs(np.concatenate([frequency + shifts, frequency - shifts]))
    too_short = aliases[aliases > grid.last]
    aliases = aliases[(aliases >= grid.first) & (aliases <= grid.last)]
    seeds = [grid.frequency[null.periodogram.nearest_peak(alias, reach)] for alias in aliases]
    seeds += [*open_peaks(null.model, null.periodogram)[: _OTHER_PEAKS + 1]]
    seeds = [seed for seed in dict.fromkeys(seeds) if not context.same_signal(seed, frequency)]

    base = null.model.under(model.noise, model.drift, iterations=0)
    fits = [fit_at(base, seed) for seed in seeds]
    if context.settings.eccentric_search and seeds:
        fits += fits_near(base, np.array(seeds), 2)

    # The true period may be shorter than any searched. That can only put this one in doubt.
    beyond = [fit_at(base, alias) for alias in too_short[too_short < 1 / _SHORTEST_PLANET]]
    fits += [fit for fit in beyond if fit.rank > model.rank + _CLOSE]

    def best(models: list[Model]) -> list[Model]:
        different = (
            m for m in models if not context.same_signal(m.frequencies[-1], model.frequencies).any()
        )
        return best_distinct(different, RIVALS_KEPT)

    fits = [settle(fit) if fit.rank > model.rank - _CLOSE else fit for fit in best(fits)]
    return [
        Rival(fit, _kind(frequency, fit.frequencies[-1], 2 * reach)) for fit in best(fits + others)
    ]


def _kind(frequency: float, rival: float, reach: float) -> str:
    for kind, shifts in _SAMPLING.items():
        gaps = np.subtract.outer([abs(rival - frequency), rival + frequency], shifts)
        if np.abs(gaps).min() < reach:
            return kind
    return "other"
