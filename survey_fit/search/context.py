"""What every step of one star's search shares."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.search.grid import Grid
from survey_fit.search.series import Series
from survey_fit.search.streams import MapBlocks, Stream
from survey_fit.settings.search import Kernel, SearchSettings

# Peaks closer than 1 / baseline are one signal, unless their periods differ by this factor.
_DISTINCT_RATIO = 1.5


@dataclass(frozen=True, eq=False)
class Context:
    """`kernels` are those on offer at this stage of the search. `indicators` are fitted."""

    star: str
    series: Series
    settings: SearchSettings
    grid: Grid
    kernels: tuple[Kernel, ...]
    map_blocks: MapBlocks
    indicators: tuple[str, ...]

    @cached_property
    def regressors(self) -> dict[str, Floats]:
        found = {name: self.series.indicator_column(name) for name in self.indicators}
        return {name: column for name, column in found.items() if column is not None}

    @cached_property
    def _columns(self) -> Floats:
        series = self.series
        powers = series.time, series.time**2
        return np.vstack([series.offset_columns, *self.regressors.values(), *powers])

    def columns(self, drift: int) -> Floats:
        """The linear terms: offsets, regressors, then `drift` powers of time."""
        return self._columns[: len(self._columns) - 2 + drift]

    def stream(self, stage: str) -> Stream:
        return Stream(self.settings.seed, self.star, stage)

    def same_signal(self, first: Any, second: Any) -> Any:
        """Whether two frequencies, or arrays of them, are too close for the data to tell apart."""
        close = abs(first - second) * self.series.baseline < 1
        return close & (first < _DISTINCT_RATIO * second) & (second < _DISTINCT_RATIO * first)
