"""Grow a star's model one signal at a time, then make each signal stand beside all the others."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from survey_fit.orbits.kepler import AMPLITUDE
from survey_fit.search.aliases import Rival, rivals
from survey_fit.search.harmonics import merge_harmonics
from survey_fit.search.level import Level
from survey_fit.search.look_ahead import hidden_group
from survey_fit.search.model import Model, polish, settle, without
from survey_fit.search.noise_fit import ROTATION_PERIODS
from survey_fit.search.proposals import additions, best_distinct, exhaustive_additions, is_loud

_MAX_CYCLES = 3
_MAX_SWAPS = 6
# A change of log-likelihood that is worth acting on.
_BETTER = 0.3
# A signal with a FAP under this is not sought afresh, though its aliases are still fitted.
_BEYOND_DOUBT = 1e-15
# The Occam factor of an orbit, against which the cost of a kernel in its place is set.
_SIGNAL_COST = 14.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """`levels()[j]` has the first j signals of `model`. `nulls[j]` has all but signal j."""

    model: Model
    levels: Callable[[], list[Level]]
    nulls: list[Level]
    rivals: list[list[Rival]]
    stop_reason: str
    unproven: bool
    """Whether the one signal is there for the star's scatter, and has passed no test."""


class Hierarchy:
    """One search. It remembers each level, because retests meet the same models again."""

    def __init__(self, start: Model) -> None:
        self._start = start
        self._settings = start.context.settings
        self._full_context = replace(start.context, kernels=self._settings.noise.kernels)
        self._levels: list[Level] = []
        self._additions: dict[Level, list[Model]] = {}
        self._exhaustive: dict[Level, list[Model]] = {}
        self._known_rivals: dict[tuple[Level, Level], list[Rival]] = {}
        self._dead_ends: set[Level] = set()

    def search(self) -> Outcome:
        model = self._start
        for cycle in range(_MAX_CYCLES):
            grown = self._grow(model)
            if cycle and grown is model:
                break
            model = self._confirm(polish(grown))
            model = (
                self._confirm(polish(spotted)) if (spotted := self._with_rotation(model)) else model
            )
            if self._level(model) is self._level(grown):
                break
        companion = self._unproven_companion(model)
        return self._outcome(companion or model, unproven=companion is not None)

    def _unproven_companion(self, model: Model) -> Model | None:
        """The best orbit of a star that moves too much for noise, though no period stands out."""
        scatter = np.std(model.solution.residual)
        if len(model) or model.spare_points < 5 or scatter <= self._settings.noise.plausible_jitter:
            return None
        level = self._level(model)
        fits = best_distinct(self._proposals(level) + self._last_resorts(level, model), 1)
        return polish(fits[0]) if fits else None

    def _with_rotation(self, model: Model) -> Model | None:
        """The model under quasi-periodic noise, beside its signals or in place of one, if better.

        That kernel can mimic any planet not yet fitted, so it is offered only to a grown model.
        """
        if model.context.kernels == self._full_context.kernels:
            return None
        offered = replace(model, context=self._full_context)
        options = [(settle(offered), 0.0)]
        short = [
            j
            for j, origin in enumerate(model.origins)
            if not origin.known and 1 / model.frequencies[j] < ROTATION_PERIODS[1]
        ]
        options += [(without(offered, j), _SIGNAL_COST) for j in short]
        # Spots that come and go pass for several weak signals at once.
        short.sort(key=lambda j: model.orbits[j, AMPLITUDE])
        for count in range(2, len(short) + 1):
            kept = [j for j in range(len(model)) if j not in short[:count]]
            fewer = settle(offered.keeping(kept, iterations=0), iterations=0)
            options.append((fewer, count * _SIGNAL_COST))
        gains = [
            (option.score + saved - model.score, option)
            for option, saved in options
            if option.noise.kernel == "quasi_periodic"
        ]
        gain, best = max(gains, key=lambda pair: pair[0], default=(0.0, None))
        return best if gain > 0 else None

    def _level(self, model: Model) -> Level:
        known = next((level for level in self._levels if _alike(level.model, model)), None)
        if known is None:
            known = Level(model)
            self._levels.append(known)
        return known

    def _grow(self, model: Model) -> Model:
        while len(model) < self._settings.max_signals and model.spare_points >= 5:
            level = self._level(model)
            if level in self._dead_ends:
                break
            self._dead_ends.add(level)
            larger = self._first_passing(level, self._proposals(level))
            larger = larger or hidden_group(level, next(iter(self._proposals(level)), None))
            larger = larger or self._first_passing(level, self._last_resorts(level, model))
            if larger is None:
                break
            model = larger
        return model

    def _first_passing(self, level: Level, fits: list[Model]) -> Model | None:
        return next((fit for fit in fits if level.passes(fit, len(level.model))), None)

    def _proposals(self, level: Level) -> list[Model]:
        if level not in self._additions:
            self._additions[level] = additions(level)
        return self._additions[level]

    def _last_resorts(self, level: Level, best: Model) -> list[Model]:
        """The costly search, made only if the best model so far leaves much unexplained."""
        if not (self._settings.eccentric_search and is_loud(best)):
            return []
        if level not in self._exhaustive:
            self._exhaustive[level] = exhaustive_additions(level)
        return self._exhaustive[level]

    def _confirm(self, model: Model) -> Model:
        """Swap signals for better rivals and drop those that fail, until all stand."""
        swaps = 0
        while True:
            searched = [j for j, origin in enumerate(model.origins) if not origin.known]
            nulls = {j: self._level(without(model, j)) for j in searched}
            changed = merge_harmonics(model) if self._settings.eccentric_search else None
            if changed is None and swaps < _MAX_SWAPS:
                swaps += 1
                changed = next(
                    filter(None, (self._swap(nulls[j], model, j) for j in searched)), None
                )
            if changed is None:
                failing = [j for j in searched if not nulls[j].passes(model, j)]
                if not failing:
                    return model
                weakest = max(failing, key=lambda j: nulls[j].promise(model, j))
                changed = settle(replace(nulls[weakest].model, context=model.context))
            model = polish(changed)

    def _swap(self, null: Level, model: Model, index: int) -> Model | None:
        options = [rival.model for rival in self._rivals(null, model, index)]
        options += self._alternatives(null, model, index)
        last = len(model) - 1
        options = [fit for fit in options if fit.frequencies[-1] <= model.context.grid.last]
        for option in best_distinct(options, 1):
            if option.rank > model.rank + _BETTER and null.passes(option, last):
                order = [*range(index), last, *range(index, last)]
                return replace(option, context=model.context).keeping(order)
        return None

    def _alternatives(self, null: Level, model: Model, index: int) -> list[Model]:
        """The best of a new search for the signal, given the others."""
        if null.promise(model, index) < _BEYOND_DOUBT:
            return self._additions.get(null, [])
        return self._proposals(null) + self._last_resorts(null, model)

    def _rivals(self, null: Level, model: Model, index: int) -> list[Rival]:
        if model.origins[index].known:
            return []
        key = null, self._level(model)
        if key not in self._known_rivals:
            self._known_rivals[key] = rivals(
                null, model, index, self._alternatives(null, model, index)
            )
        return self._known_rivals[key]

    def _outcome(self, model: Model, *, unproven: bool) -> Outcome:
        nulls = [self._level(without(model, j)) for j in range(len(model))]
        found = [self._rivals(null, model, j) for j, null in enumerate(nulls)]
        if len(model) >= self._settings.max_signals:
            reason = "max_signals"
        else:
            reason = "no_significant_signal" if model.spare_points >= 5 else "too_few_points_left"
        return Outcome(model, partial(self._nested_levels, model), nulls, found, reason, unproven)

    def _nested_levels(self, model: Model) -> list[Level]:
        return [*(self._nested(model, count) for count in range(len(model))), self._level(model)]

    def _nested(self, model: Model, count: int) -> Level:
        """The level with the first few signals: as the search met it, or else fitted now."""
        same, wanted = model.context.same_signal, model.frequencies[:count]
        for level in self._levels:
            if len(level.model) == count and same(level.model.frequencies, wanted).all():
                return level
        first = replace(model, context=self._start.context).keeping(
            list(range(count)), iterations=0
        )
        return Level(settle(first, iterations=0))


def _alike(first: Model, second: Model) -> bool:
    if len(first) != len(second) or first.structure != second.structure:
        return False
    shift = np.abs(first.frequencies - second.frequencies) * first.context.series.baseline
    return bool((shift < 0.05).all()) and abs(first.score - second.score) < _BETTER
