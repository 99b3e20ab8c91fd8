"""Monte Carlo false-alarm probabilities and thresholds for one periodogram."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.search.analytic_fap import (
    MAX_POWER,
    SMALLEST_FAP,
    baluev_fap,
    baluev_threshold,
    bandwidth,
)
from survey_fit.search.linear import project_out
from survey_fit.search.periodogram import Periodogram
from survey_fit.search.streams import MapBlocks, Stream, map_here
from survey_fit.search.trials import exceedances, highest_powers
from survey_fit.settings.search import SearchSettings

_CLOSE_CALL = 3.0
# A block is this many (point, frequency, trial) triples, about half a second, within limits.
_BLOCK_WORK = 1e10
_BLOCK_TRIALS = (64, 4096)


@dataclass(frozen=True)
class Estimate:
    """The chance that noise gives a peak above the weighted `power`, and its Monte Carlo error."""

    power: float
    fap: float
    error: float
    draws: int


class MonteCarlo:
    """The trials of one periodogram. Each is run when first needed, and kept."""

    def __init__(
        self, null: Periodogram, settings: SearchSettings, stream: Stream, map_blocks: MapBlocks
    ) -> None:
        self.null, self.stream, self.map_blocks = null, stream, map_blocks
        self.options = settings.false_alarm
        self.trials = self.options.trials or settings.trials_needed
        self.level = settings.fap * settings.periodogram_share
        self.width = bandwidth(null)
        self._estimates: dict[float, Estimate] = {}

    def baluev(self, power: float) -> float:
        return baluev_fap(power, self.null.freedom, self.width)

    def passes(self, power: float) -> bool:
        """Whether the estimate is within the level, with no trials where they cannot matter."""
        if self.options.method == "importance" and _union_bound(self.null, power) <= self.level:
            return True
        return not self.hopeless(power) and self.estimate(power).fap <= self.level

    def hopeless(self, power: float) -> bool:
        """Whether a peak is so far from passing that no trial is needed to say so."""
        # Baluev's value is high by a small factor; at most by about ten, for clumped sampling.
        return self.baluev(power) > -math.expm1(-30 * self.level)

    def estimate(self, power: float) -> Estimate:
        if self.options.method != "importance":
            # Trials are in single precision, and one that ties with the data counts against it.
            return direct_estimate(self._maxima, power * (1 - 1e-6))
        if power not in self._estimates:
            found = self._importance(power, self.options.draws)
            if self._is_close(found) and self.options.close_call_draws > found.draws:
                found = self._importance(power, self.options.close_call_draws)
            self._estimates[power] = found
        return self._estimates[power]

    @cached_property
    def threshold(self) -> float:
        """The weighted power that noise exceeds with probability `level`."""
        if self.options.method != "importance":
            return float(self._maxima[-max(math.floor(self.level * (self.trials + 1)), 1)])
        near = next(filter(self._is_close, self._estimates.values()), None)
        if near is None:
            start = baluev_threshold(self.level, self.null.freedom, self.width)
            near = self._importance(start, self.options.draws)
        # Over so short a range the width of peaks hardly changes, so the FAP follows the
        # single-frequency probability.
        return 1 - (1 - near.power) * (self.level / near.fap) ** (2 / (self.null.freedom - 2))

    def _is_close(self, estimate: Estimate) -> bool:
        return 1 / _CLOSE_CALL < estimate.fap / self.level < _CLOSE_CALL

    def _importance(self, power: float, draws: int) -> Estimate:
        return importance_estimate(self.null, power, draws, self.stream, self.map_blocks)

    @cached_property
    def _maxima(self) -> Floats:
        method = self.options.method
        return direct_maxima(self.null, method, self.trials, self.stream, self.map_blocks)


def importance_estimate(
    null: Periodogram, power: float, draws: int, stream: Stream, map_blocks: MapBlocks = map_here
) -> Estimate:
    """Draw only residuals in which some frequency exceeds `power`, and weigh each by 1 / count.

    If each frequency alone exceeds it with probability p, FAP = sum(p) mean(1 / count). This has
    no bias, and its relative error does not grow as the FAP shrinks.
    """
    if not (null.running_weight[-1] and 1 - power < null.tilt[0]):
        # The frequency of most weight, the first, exceeds so low a power whatever the noise.
        return Estimate(power, 1.0, 0.0, 0)
    power = min(power, MAX_POWER)
    weights = _run(partial(_importance_block, null, power, stream), null, draws, map_blocks)
    bound = _union_bound(null, power)
    fap = min(max(bound * weights.mean(), SMALLEST_FAP), 1.0)
    return Estimate(power, fap, bound * weights.std(ddof=1) / math.sqrt(draws), draws)


def _union_bound(null: Periodogram, power: float) -> float:
    """The sum over frequencies of the chance that each exceeds the power."""
    return float((1 - min(power, MAX_POWER)) ** ((null.freedom - 2) / 2) * null.running_weight[-1])


def direct_maxima(
    null: Periodogram, method: str, trials: int, stream: Stream, map_blocks: MapBlocks = map_here
) -> Floats:
    """The highest power of each trial, in increasing order."""
    return np.sort(_run(partial(_direct_block, null, method, stream), null, trials, map_blocks))


def direct_estimate(maxima: Floats, power: float) -> Estimate:
    trials = maxima.size
    fap = (trials - int(np.searchsorted(maxima, power)) + 1) / (trials + 1)
    return Estimate(power, fap, math.sqrt(fap * (1 - fap) / trials), trials)


def _run(job: partial[Floats], null: Periodogram, trials: int, map_blocks: MapBlocks) -> Floats:
    size = int(np.clip(_BLOCK_WORK / (null.grid.size * null.residual.size), *_BLOCK_TRIALS))
    blocks = list(enumerate(min(size, trials - start) for start in range(0, trials, size)))
    return np.concatenate(map_blocks(job, blocks)) if len(blocks) > 1 else job(blocks[0])


def _importance_block(
    null: Periodogram, power: float, stream: Stream, block: tuple[int, int]
) -> Floats:
    random, draws = stream.generator(block[0]), block[1]
    running = null.running_weight
    chosen = np.searchsorted(running, running[-1] * (1 - random.random(draws)))
    first, second = null.planes(chosen)
    rest = (
        (1 - power)
        / null.tilt[chosen, None]
        * (1 - random.random((draws, 1))) ** (2 / (null.freedom - 2))
    )
    angle = 2 * np.pi * random.random((draws, 1))
    noise = project_out(null.basis, random.standard_normal(first.shape))
    for axis in (first, second):
        noise -= axis * (noise * axis).sum(axis=1, keepdims=True)
    signal = np.cos(angle) * first + np.sin(angle) * second
    residuals = np.sqrt(1 - rest) * signal + np.sqrt(rest) * _unit(noise)
    # The chosen frequency exceeds the power by construction, whatever the rounding says.
    return 1 / np.maximum(exceedances(null, residuals, power), 1)


def _direct_block(null: Periodogram, method: str, stream: Stream, block: tuple[int, int]) -> Floats:
    random, shape = stream.generator(block[0]), (block[1], null.residual.size)
    if method == "gaussian":
        noise = random.standard_normal(shape)
    elif method == "permutation":
        noise = random.permuted(np.broadcast_to(null.residual, shape), axis=1)
    else:
        noise = random.choice(null.residual, shape)
    return highest_powers(null, _unit(project_out(null.basis, noise)))


def _unit(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
