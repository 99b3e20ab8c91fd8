"""A periodogram made small enough to store: its peaks, and an envelope that loses none of them."""

from dataclasses import dataclass

import numpy as np

from survey_fit.arrays import Floats, Ints
from survey_fit.search.grid import Grid

PEAKS, BINS = 10, 400


@dataclass(frozen=True, eq=False)
class Spectrum:
    """`envelope` is the highest power in each bin, evenly spaced in log period, shortest first."""

    min_period: float
    max_period: float
    envelope: Floats
    peak_period: Floats
    peak_power: Floats
    frequency: Floats | None
    power: Floats | None


def bin_frequencies(grid: Grid) -> Floats:
    """The centres of the envelope's bins."""
    return np.geomspace(grid.last, grid.first, 2 * BINS + 1)[1::2]


def summarise(grid: Grid, power: Floats, peaks: Ints, *, full: bool) -> Spectrum:
    edges = np.geomspace(grid.first, grid.last, BINS + 1)
    starts = np.searchsorted(grid.frequency, edges[:-1])
    envelope = np.maximum.reduceat(power, starts)
    # At long periods a bin can fall between two frequencies.
    empty = np.append(starts[1:] == starts[:-1], False)
    between = bin_frequencies(grid)[::-1][empty]
    envelope[empty] = np.interp(between, grid.frequency, power)
    period, height = np.full((2, PEAKS), np.nan)
    peaks = peaks[:PEAKS]
    period[: peaks.size], height[: peaks.size] = 1 / grid.frequency[peaks], power[peaks]
    kept = (grid.frequency, power) if full else (None, None)
    return Spectrum(1 / grid.last, 1 / grid.first, envelope[::-1], period, height, *kept)
