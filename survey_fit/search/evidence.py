"""Measurements that bear on whether one signal is an orbit. `vetting` draws the conclusions."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from survey_fit.arrays import Bools, Floats
from survey_fit.orbits.kepler import AMPLITUDE, LONGITUDE, velocity_and_partials
from survey_fit.search.aliases import Rival
from survey_fit.search.analytic_fap import baluev_fap, linear_fap
from survey_fit.search.grid import Grid
from survey_fit.search.linear import orthonormal, project_out
from survey_fit.search.model import Model
from survey_fit.search.noise_choice import whitened_residual
from survey_fit.search.periodogram import periodogram
from survey_fit.search.whitening import factorise, whiten

_MIN_INDICATOR_POINTS = 10
# An indicator's peak counts as a match if it has this share of the power of its highest.
_LEADING_PEAK = 0.7


@dataclass(frozen=True)
class Evidence:
    """NaN means that the test could not be made. The catalogue's schema describes each."""

    indicator: str
    indicator_correlation: float
    indicator_correlation_p: float
    indicator_share: float
    period_indicator: str
    indicator_period_p: float
    indicator_step: float
    window_power: float
    share_without_two_points: float
    p_without_two_points: float
    instrument_p: float
    instrument_ratio: float
    persistence_p: float
    persistence_change: float
    rival_log_odds: float


class Indicators:
    """A star's activity indicators, made ready once for all of its signals."""

    def __init__(self, model: Model) -> None:
        series, self.grid = model.context.series, model.context.grid
        self.columns: dict[str, Floats] = {}
        self.present: dict[str, Bools] = {}
        for name, values in series.indicators.items():
            column, present = series.indicator_column(name), np.isfinite(values)
            if column is not None and present.sum() >= _MIN_INDICATOR_POINTS + len(series.segments):
                self.columns[name], self.present[name] = column, present
        self.offsets = series.offset_columns
        self.reach = 0.5 / series.baseline

    def matching_period(self, frequency: float) -> tuple[str, float]:
        """The indicator with the most significant leading peak at a frequency, and its chance."""
        best = "", math.nan
        for name, column in self.columns.items():
            start = max(frequency - self.reach, self.grid.first)
            near = self._power(name, column, Grid(self.grid.time, start, self.reach / 4, 9))
            freedom = self.present[name].sum() - len(self.offsets)
            chance = min(baluev_fap(near, freedom, 1.0) * len(self.columns), 1.0)
            if chance < 0.01 and near < _LEADING_PEAK * self._power(name, column, self.grid):
                continue
            if not chance >= best[1]:
                best = name, chance
        return best

    def step(self, name: str, curve: Floats) -> float:
        """The correlation of an indicator with a signal's fitted curve."""
        if name not in self.columns:
            return math.nan
        present = self.present[name]
        pair = np.array([self.columns[name][present], curve[present]])
        first, second = project_out(orthonormal(self.offsets[:, present].copy()), pair)
        return float(first @ second / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-300))

    def _power(self, name: str, column: Floats, grid: Grid) -> float:
        factor = factorise(grid.time, np.where(self.present[name], 1.0, 1e12), 0.0, 0.0, 0.0)
        return float(periodogram(grid, factor, self.offsets, column).power.max())


def gather(model: Model, index: int, indicators: Indicators, rivals: list[Rival]) -> Evidence:
    view, series = _View(model, index), model.context.series
    frequency = model.frequencies[index]
    nearby = frequency + np.linspace(-0.5, 0.5, 9) / series.baseline
    window = np.abs(np.exp(2j * np.pi * np.outer(nearby, series.time)).mean(axis=1)).max() ** 2
    matching, chance = indicators.matching_period(frequency)
    return Evidence(
        *view.correlation(indicators),
        matching,
        chance,
        indicators.step(matching, view.curve),
        float(window),
        *view.without_two_points(),
        *view.between_instruments(),
        *view.persistence(),
        _rival_log_odds(model, rivals),
    )


def _rival_log_odds(model: Model, rivals: list[Rival]) -> float:
    """The odds of this period against its best rival."""
    # With few points to spare, a ratio of likelihoods overstates what is known.
    trust = 1 - model.term_count / model.context.series.size
    return trust * (model.rank - rivals[0].model.rank) if rivals else math.nan


class _View:
    """One signal's data, whitened, with every other term of the model projected out."""

    def __init__(self, model: Model, index: int) -> None:
        self.model, self.series = model, model.context.series
        partials = np.empty((5, self.series.size))
        self.curve = velocity_and_partials(self.series.time, model.orbits[index], partials)
        self.partials = partials[[AMPLITUDE, LONGITUDE]]
        rest = model.keeping([j for j in range(len(model)) if j != index], iterations=0)
        self.rows = np.vstack([rest.rows[:-1], model.solution.residual + self.curve])
        self.basis, self.data = whitened_residual(model.noise, self.rows)
        self.signal = self.seen(self.curve[None])
        self.freedom = self.series.size - len(self.basis)
        self.scale = max(model.solution.chi2 / (self.series.size - model.term_count), 1e-12)

    def seen(self, rows: Floats) -> Floats:
        return project_out(self.basis, whiten(self.model.noise.factor, rows))

    def gain(self, beside: Floats) -> tuple[float, float]:
        """What the signal explains of the chi-square beside further terms, and that chi-square."""
        extra = orthonormal(beside)
        data, signal = project_out(extra, self.data), project_out(extra, self.signal)[0]
        return max(signal @ data, 0) ** 2 / max(signal @ signal, 1e-300), float(data @ data)

    @property
    def whole_gain(self) -> float:
        return max(self.gain(self.signal[:0])[0], 1e-300)

    def correlation(self, indicators: Indicators) -> tuple[str, float, float, float]:
        """The indicator that best stands in for the signal."""
        best = "", math.nan, math.nan, math.nan
        for name, column in indicators.columns.items():
            seen = self.seen(column[None])
            if name in self.model.context.regressors or not seen.any():
                continue
            r = float(seen[0] @ self.data / np.linalg.norm(seen) / np.linalg.norm(self.data))
            chance = min(linear_fap(r * r, self.freedom, 1) * len(indicators.columns), 1.0)
            share = 1 - self.gain(seen)[0] / self.whole_gain
            if not share <= best[3]:
                best = name, r, chance, share
        return best

    def without_two_points(self) -> tuple[float, float]:
        """The share of the signal's evidence left without the two points that give most."""
        own = project_out(self.basis, np.zeros((0, self.series.size)))
        weight = self.curve - np.median(self.curve)
        support = weight * (weight + 2 * self.model.solution.residual) / self.model.noise.variance
        suspects = np.argsort(-support)[:6]
        spikes = self.seen((suspects[:, None] == np.arange(self.series.size)).astype(float))
        for _ in range(2):
            trials = [np.vstack([own, spike]) for spike in spikes]
            own = min(trials, key=lambda trial: self.gain(trial)[0])
        gain, total = self.gain(own)
        return gain / self.whole_gain, linear_fap(gain / max(total, 1e-300), self.freedom - 2, 5)

    def between_instruments(self) -> tuple[float, float]:
        """Leaving out the instrument that matters most: the chance of the change, and K's ratio."""
        best = math.nan, math.nan
        count = len(self.series.instruments)
        for number in range(count if count > 1 else 0):
            inside = self.series.instrument == number
            fit = self._split(self.curve[None], inside)
            if fit is not None and fit[1][0] > 0:
                chance, (own,), (others,) = fit
                if others < own and not chance * count >= best[0]:
                    best = min(chance * count, 1.0), others / own
        return best

    def persistence(self) -> tuple[float, float]:
        """Between the halves of the data: the chance of the change in K and phase, and its size."""
        early = np.arange(self.series.size) < self.series.size // 2
        amplitude = self.curve @ self.partials[0] / (self.partials[0] @ self.partials[0])
        fit = self._split(self.partials * [[amplitude], [1]], early)
        if fit is None:
            return math.nan, math.nan
        return fit[0], float(np.linalg.norm(fit[1] - fit[2]))

    def _split(self, shapes: Floats, inside: Bools) -> tuple[float, Floats, Floats] | None:
        """Fit the shapes apart inside and outside a subset; and the chance of so large a gain."""
        apart = self.seen(np.vstack([shapes * inside, shapes * ~inside]))
        separate, together = orthonormal(apart), orthonormal(self.seen(shapes))
        if len(separate) < len(apart):
            return None
        gain = np.sum((separate @ self.data) ** 2) - np.sum((together @ self.data) ** 2)
        fitted = np.linalg.lstsq(apart.T, self.data)[0].reshape(2, -1)
        return float(chdtrc(len(shapes), max(gain, 0) / self.scale)), fitted[0], fitted[1]
