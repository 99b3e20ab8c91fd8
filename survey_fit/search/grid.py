"""The frequency grid, and sums of sines and cosines over it as matrix products.

Each frequency is a block's centre plus or minus an offset. The sum and difference formulae then
give both frequencies from the same four real products, so no sine is evaluated per frequency and
point, and the work is one matrix product per vector.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survey_fit.arrays import Floats
from survey_fit.compiled import vector_kernel
from survey_fit.errors import SettingsError
from survey_fit.settings.search import SearchSettings

_LONGEST_PERIOD_IN_BASELINES = 4


@dataclass(frozen=True, eq=False)
class Grid:
    """The frequencies `first + step * arange(size)`, in cycles per day, at one star's times."""

    time: Floats
    first: float
    step: float
    size: int
    period_prior: float = 0.0

    @classmethod
    def for_star(cls, time: Floats, settings: SearchSettings) -> "Grid":
        baseline = float(np.ptp(time))
        step = 1 / (settings.oversampling * baseline)
        first = 1 / (settings.max_period or _LONGEST_PERIOD_IN_BASELINES * baseline)
        size = math.floor((1 / settings.min_period - first) / step) + 1
        if size > settings.max_frequencies:
            raise SettingsError(
                f"a baseline of {baseline:.0f} d down to a period of {settings.min_period:g} d "
                f"needs {size} frequencies, over the limit of {settings.max_frequencies}. Check "
                "the first and last dates, or raise min_period or max_frequencies."
            )
        return cls(time, first, step, max(size, 0), settings.period_prior)

    def __reduce__(self) -> tuple[Any, ...]:
        # The tables are quicker to rebuild than to send to a worker.
        return Grid, (self.time, self.first, self.step, self.size, self.period_prior)

    @cached_property
    def frequency(self) -> Floats:
        return self.first + self.step * np.arange(self.size, dtype=np.float64)

    def weight(self, frequency: Any) -> Any:
        """A frequency's share of the false-alarm rate, relative to the mean over the grid."""
        longest, mean_period = self._periods
        period = np.minimum(1 / frequency, longest)
        return 1 - self.period_prior + self.period_prior * period / mean_period

    @cached_property
    def weights(self) -> Floats:
        return self.weight(self.frequency)

    @cached_property
    def log_weight(self) -> Floats:
        return np.log(self.weights)

    @cached_property
    def _periods(self) -> tuple[float, float]:
        """Periods beyond the baseline cannot be told apart, and get no more weight than it."""
        longest = float(np.ptp(self.time))
        return longest, float(np.minimum(1 / self.frequency, longest).mean())

    @property
    def last(self) -> float:
        return self.first + self.step * (self.size - 1)

    @property
    def half(self) -> int:
        """Frequencies on each side of a block's centre: a multiple of the vector width."""
        return 16 * math.ceil(math.sqrt(self.size) / 28)

    @property
    def blocks(self) -> int:
        return math.ceil(self.size / (2 * self.half))

    @cached_property
    def centres(self) -> Floats:
        """Cosines and sines of the blocks' centres: (blocks, 2, points)."""
        first = self.first + (self.half - 0.5) * self.step
        return _phasors(self.time, first, 2 * self.half * self.step, self.blocks)

    @cached_property
    def offsets(self) -> Floats:
        """Cosines and sines of the offsets: (points, 2, half)."""
        return _phasors(self.time, self.step / 2, self.step, self.half).T.copy()

    @cached_property
    def single_precision(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        return self.centres.astype(np.float32), self.offsets.astype(np.float32)

    @cached_property
    def doubled(self) -> "Grid":
        return Grid(self.time, 2 * self.first, 2 * self.step, self.size)

    def sums(self, vector: Floats) -> Floats:
        """The vector's products with the cosine and the sine of each frequency: (2, size)."""
        return _unfold(products(vector[None], self.centres, self.offsets)[0], self.size)

    def folded(self, *rows: Floats) -> NDArray[np.float32]:
        """Rows by frequency, in the order of `products`: (blocks, rows, side, half)."""
        padded = np.zeros((len(rows), 2 * self.blocks * self.half), dtype=np.float32)
        for row, values in zip(padded, rows, strict=True):
            row[: self.size] = values
        sides = padded.reshape(len(rows), self.blocks, 2, self.half).transpose(1, 0, 2, 3)
        result = np.empty(sides.shape, dtype=np.float32)
        result[:, :, 0], result[:, :, 1] = sides[:, :, 1], sides[:, :, 0, ::-1]
        return result


def products(vectors: NDArray[Any], centres: NDArray[Any], offsets: NDArray[Any]) -> NDArray[Any]:
    """Sums over points of vector x centre x offset: (vectors, blocks, 2, 2, half)."""
    points, _, half = offsets.shape
    scaled = vectors[:, None, :] * centres.reshape(1, -1, points)
    result = scaled.reshape(-1, points) @ offsets.reshape(points, -1)
    return result.reshape(len(vectors), -1, 2, 2, half)


@vector_kernel
def _phasors(time: Floats, first: float, step: float, count: int) -> Floats:
    """By repeated rotation, which loses one rounding a step over a few hundred steps."""
    result, turn = np.empty((count, 2, time.size)), np.empty((2, time.size))
    for i in range(time.size):
        start, angle = 2 * math.pi * first * time[i], 2 * math.pi * step * time[i]
        result[0, 0, i], result[0, 1, i] = math.cos(start), math.sin(start)
        turn[0, i], turn[1, i] = math.cos(angle), math.sin(angle)
    for j in range(1, count):
        cosine, sine = result[j - 1, 0], result[j - 1, 1]
        next_cosine, next_sine = result[j, 0], result[j, 1]
        for i in range(time.size):
            next_cosine[i] = cosine[i] * turn[0, i] - sine[i] * turn[1, i]
            next_sine[i] = sine[i] * turn[0, i] + cosine[i] * turn[1, i]
    return result


@vector_kernel
def _unfold(sums: Floats, size: int) -> Floats:
    blocks, _, _, half = sums.shape
    result = np.empty((2, 2 * blocks * half))
    for b in range(blocks):
        centre = (2 * b + 1) * half
        cosine, sine = result[0, centre:], result[1, centre:]
        for j in range(half):
            cosine[j] = sums[b, 0, 0, j] - sums[b, 1, 1, j]
            sine[j] = sums[b, 1, 0, j] + sums[b, 0, 1, j]
        cosine, sine = result[0, centre - half :], result[1, centre - half :]
        for j in range(half):
            mirror = np.uint64(half - 1 - j)
            cosine[j] = sums[b, 0, 0, mirror] + sums[b, 1, 1, mirror]
            sine[j] = sums[b, 1, 0, mirror] - sums[b, 0, 1, mirror]
    return result[:, :size]
