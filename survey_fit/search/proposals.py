"""Find the best orbits to add to a model."""

from collections.abc import Iterable

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.search.first_guess import analytic_start, circular_start
from survey_fit.search.fit import Priors
from survey_fit.search.level import Level
from survey_fit.search.model import Model, Origin, settle
from survey_fit.search.noise import Noise
from survey_fit.search.periodogram import Periodogram, highest_peaks
from survey_fit.search.templates import scan

# Peaks that are fitted, if they leave at most this much less log-likelihood than the highest.
_PEAKS, _PEAK_MARGIN = 4, 4.0
# Templates are tried round this many peaks, and at these multiples of their periods.
_TEMPLATE_PEAKS, _MULTIPLES = 24, (1, 2, 3, 4)
_NEARBY = np.linspace(-0.4, 0.4, 9)
# Scatter above both of these, in m/s and in errors, is more than a quiet star's.
_LOUD_SCATTER, _LOUD_RATIO = 8.0, 3.0
# An orbit that completes more cycles than this cannot pass for a drift.
_DRIFT_LIKE_CYCLES = 2.5


def is_loud(model: Model) -> bool:
    scatter = np.std(model.solution.residual)
    return bool(
        scatter > max(_LOUD_SCATTER, _LOUD_RATIO * model.context.series.typical_error.min())
    )


def additions(level: Level) -> list[Model]:
    """Fits of one more orbit, at different periods, the best first."""
    model, settings = level.model, level.model.context.settings
    peaks = open_peaks(model, level.periodogram)
    if not peaks.size:
        return []
    # The highest peak is always on offer, so that the test's false-alarm rate is what it says.
    found = [fit_at(model, peaks[0])]
    rivals = [fit_at(model, f) for f in peaks[1 : _close_peaks(level.periodogram)]]
    if settings.eccentric_search:
        rivals += _template_fits(model, _around(model, peaks), 2)
    found += best_distinct(rivals, 1)

    # The noise or the drift may have absorbed the signal, so look without them too.
    plain = plain_model(model)
    if plain is not model:
        if model.noise.kernel != "white" or is_loud(plain):
            peaks = np.append(open_peaks(plain, level.periodogram_under(plain.noise))[:12], peaks)
        rivals = [fit_at(plain, f) for f in peaks[:2]]
        if settings.eccentric_search:
            rivals += _template_fits(plain, _around(plain, peaks), 3)
        found += best_distinct(rivals, 1)
    if model.drift:
        found += best_distinct(_drift_like_fits(plain), 1)
    return _settled(level, found)


def exhaustive_additions(level: Level) -> list[Model]:
    """As `additions`, from templates at every frequency: for what is large and unexplained."""
    model, plain = level.model, plain_model(level.model)
    frequency = model.context.grid.frequency
    found = best_distinct(_template_fits(plain, frequency, 24), 2)
    if model.noise.outliers.any():
        # A few points at periastron fit a great many periods; the rest of the orbit tells which.
        seeds = _best_templates(model, frequency, 12)[:, 0]
        found += best_distinct(_template_fits(plain, _near(model, seeds), 12), 2)
    return _settled(level, found)


def open_peaks(model: Model, null: Periodogram) -> Floats:
    """The frequencies of the highest peaks that are not already in the model."""
    found = null.grid.frequency[null.peaks]
    return found[~_taken(model, found)] if len(model) else found


def fit_at(model: Model, frequency: float) -> Model:
    """Add an orbit from the analytic guess; or from a circle, where noise has misled the guess."""
    free = Priors.free(1)
    guessed = model.adding(analytic_start(model, frequency), free)
    circular = model.adding(circular_start(model, frequency), free)
    better = circular.distinct > guessed.distinct or circular.rank > guessed.rank + 0.1
    return circular if better else guessed


def fits_near(model: Model, frequencies: Floats, count: int) -> list[Model]:
    """Fits from the best templates near these frequencies."""
    return _template_fits(model, _near(model, frequencies), count)


def best_distinct(models: Iterable[Model], count: int) -> list[Model]:
    """The best models whose last orbits differ in period. The first of two equals is kept."""
    chosen: list[Model] = []
    usable = [model for model in models if model.distinct and np.isfinite(model.rank)]
    for model in sorted(usable, key=lambda m: -m.rank - 0.1 * (m.origins[-1].method != "template")):
        same = model.context.same_signal
        if not any(same(model.frequencies[-1], other.frequencies[-1]) for other in chosen):
            chosen.append(model)
    return chosen[:count]


def _settled(level: Level, found: list[Model]) -> list[Model]:
    unique: list[Model] = []
    for model in found:
        if not any(_same_fit(model, other) for other in unique):
            unique.append(model)
    fits = (fit if level.out_of_reach(fit, -1) else settle(fit) for fit in unique)
    return best_distinct(fits, len(unique))


def _same_fit(first: Model, second: Model) -> bool:
    shift = abs(first.frequencies[-1] - second.frequencies[-1]) * first.context.series.baseline
    return shift < 0.1 and np.abs(first.orbits[-1, 2:4] - second.orbits[-1, 2:4]).max() < 0.1


def _close_peaks(null: Periodogram) -> int:
    gain = (
        -null.residual.size
        / 2
        * np.log1p(-np.minimum(null.weighted[null.peaks[:_PEAKS]], 1 - 1e-12))
    )
    return int(np.count_nonzero(gain > gain[0] - _PEAK_MARGIN))


def plain_model(model: Model) -> Model:
    """The model under white noise with no point marked."""
    noise = model.noise
    if noise.kernel == "white" and not noise.outliers.any():
        return model
    jitter = np.sqrt(noise.jitter**2 + noise.amplitude**2 + noise.widening.mean())
    white = Noise(noise.series, jitter, np.zeros(noise.series.size))
    return model.under(white, model.drift, iterations=0)


def _drift_like_fits(model: Model) -> list[Model]:
    level = model.under(model.noise, 0, iterations=0)
    grid, baseline = model.context.grid, model.context.series.baseline
    frequency = grid.frequency[: np.searchsorted(grid.frequency, _DRIFT_LIKE_CYCLES / baseline)]
    if not frequency.size:
        return []
    starts = _best_templates(level, frequency, 2)
    fits = [fit_at(level, f) for f in starts[:1, 0]]
    if model.context.settings.eccentric_search:
        fits += [level.adding(Origin("template", orbit), Priors.free(1)) for orbit in starts]
    return fits


def _taken(model: Model, frequency: Floats) -> np.ndarray:
    return model.context.same_signal(frequency[:, None], model.frequencies).any(axis=1)


def _around(model: Model, peaks: Floats) -> Floats:
    return _near(model, np.outer(peaks[:_TEMPLATE_PEAKS], 1 / np.array(_MULTIPLES)).ravel())


def _near(model: Model, frequencies: Floats) -> Floats:
    grid = model.context.grid
    nearby = np.add.outer(frequencies, _NEARBY / model.context.series.baseline).ravel()
    return nearby[(nearby >= grid.first) & (nearby <= grid.last)]


def _best_templates(model: Model, frequency: Floats, count: int) -> Floats:
    time = model.context.series.time
    power, orbits = scan(frequency, time, model.solution.residual, 1 / model.noise.variance)
    rarity = model.context.grid.weight(frequency) ** (-2 / max(model.spare_points, 1))
    peaks = highest_peaks((power - 1) * rarity, 4 * count)
    starts = orbits(peaks[~_taken(model, frequency[peaks])])
    # Seeds can overlap, and one start for each is enough.
    cells = np.round(starts[:, 0] * model.context.series.baseline * 4)
    return starts[np.sort(np.unique(cells, return_index=True)[1])[:count]]


def _template_fits(model: Model, frequency: Floats, count: int) -> list[Model]:
    starts = _best_templates(model, frequency, count)
    # Most starts lead nowhere, and a few steps show which.
    fits = [
        model.adding(Origin("template", orbit), Priors.free(1), iterations=8) for orbit in starts
    ]
    return [
        fit if fit.solution.converged else fit.under(fit.noise, fit.drift)
        for fit in best_distinct(fits, 1 + count // 5)
    ]
