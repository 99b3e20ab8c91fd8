"""Periodograms of many simulated residuals at once, as single-precision matrix products."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from survey_fit.arrays import Floats, Ints
from survey_fit.compiled import vector_kernel
from survey_fit.search.grid import products
from survey_fit.search.periodogram import Periodogram
from survey_fit.search.whitening import pull_back

Singles = NDArray[np.float32]

# Enough rows to keep the product efficient, and few enough for its result to stay in cache.
_ROWS_AT_ONCE = 1000


def highest_powers(null: Periodogram, residuals: Floats) -> Floats:
    """The highest weighted power of each whitened residual of unit length."""
    return np.concatenate([_maxima(*batch) for batch in _batches(null, residuals)])


def exceedances(null: Periodogram, residuals: Floats, power: float) -> Ints:
    """How many frequencies exceed the weighted `power`, for each such residual."""
    level = np.float32(power)
    return np.concatenate([_counts(*batch, level) for batch in _batches(null, residuals)])


def _batches(null: Periodogram, residuals: Floats) -> Iterator[tuple[Singles, Singles]]:
    grid = null.grid
    # In units of the typical error, so that single precision neither overflows nor underflows.
    unit = null.factor.precision.mean()
    transform = grid.folded(*(null.transform * unit), null.tilt, 1 - null.tilt)
    vectors = (pull_back(null.factor, residuals) / unit).astype(np.float32)
    count = max(_ROWS_AT_ONCE // (2 * grid.blocks), 1)
    for start in range(0, len(vectors), count):
        yield products(vectors[start : start + count], *grid.single_precision), transform


@vector_kernel
def _block_power(sums: Singles, transform: Singles, power: Singles) -> None:
    half = sums.shape[2]
    for j in range(half):
        cosine, sine = sums[0, 0, j] - sums[1, 1, j], sums[1, 0, j] + sums[0, 1, j]
        first = transform[0, 0, j] * cosine
        second = transform[1, 0, j] * cosine + transform[2, 0, j] * sine
        power[0, j] = (first * first + second * second) * transform[3, 0, j] + transform[4, 0, j]
        cosine, sine = sums[0, 0, j] + sums[1, 1, j], sums[1, 0, j] - sums[0, 1, j]
        first = transform[0, 1, j] * cosine
        second = transform[1, 1, j] * cosine + transform[2, 1, j] * sine
        power[1, j] = (first * first + second * second) * transform[3, 1, j] + transform[4, 1, j]


@vector_kernel
def _maxima(sums: Singles, transform: Singles) -> Floats:
    result, power = np.empty(sums.shape[0]), np.empty((2, sums.shape[4]), dtype=np.float32)
    highest, flat = np.empty(power.size, dtype=np.float32), power.reshape(-1)
    for trial in range(result.size):
        highest[:] = 0
        for b in range(sums.shape[1]):
            _block_power(sums[trial, b], transform[b], power)
            for j in range(flat.size):
                highest[j] = flat[j] if flat[j] > highest[j] else highest[j]
        result[trial] = highest.max()
    return result


@vector_kernel
def _counts(sums: Singles, transform: Singles, level: np.float32) -> Ints:
    result = np.zeros(sums.shape[0], dtype=np.int64)
    power = np.empty((2, sums.shape[4]), dtype=np.float32)
    flat = power.reshape(-1)
    for trial in range(result.size):
        for b in range(sums.shape[1]):
            _block_power(sums[trial, b], transform[b], power)
            above = np.float32(0)
            for j in range(flat.size):
                above += np.float32(1) if flat[j] > level else np.float32(0)
            result[trial] += int(above)
    return result
