"""Search one star, from its observations to vetted signals."""

from dataclasses import replace

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.observations import Target
from survey_fit.orbits.kepler import AMPLITUDE
from survey_fit.search.aliases import Rival
from survey_fit.search.analytic_fap import baluev_threshold
from survey_fit.search.context import Context
from survey_fit.search.elements import Elements, elements, masses
from survey_fit.search.evidence import Indicators, gather
from survey_fit.search.grid import Grid
from survey_fit.search.harmonics import PairComparison, compare_with_pair
from survey_fit.search.hierarchy import Hierarchy, Outcome
from survey_fit.search.known import with_known_planets
from survey_fit.search.level import Level, Significance
from survey_fit.search.model import SPARE_POINTS, Model, empty_model
from survey_fit.search.periodogram import highest_peaks, window_function
from survey_fit.search.posterior import sample
from survey_fit.search.regressors import with_regressor
from survey_fit.search.result import Fit, LevelResult, RunnerUp, Signal, StarResult
from survey_fit.search.series import Series, prepare
from survey_fit.search.spectrum import PEAKS, bin_frequencies, summarise
from survey_fit.search.streams import MapBlocks, map_here
from survey_fit.search.uncertainty import covariance
from survey_fit.search.vetting import (
    Case,
    crossing,
    follows_rotation,
    leftover_harmonic,
    objections,
)
from survey_fit.search.whitening import pull_back, whiten
from survey_fit.settings.search import SearchSettings

# A rival of this semi-amplitude (m/s) is another reading of a real motion, significant or not.
_BEYOND_NOISE = 100.0
_PASSED = Significance(np.nan, np.nan, 0, "", np.nan, np.nan)
_NOT_COMPARED = PairComparison("", np.nan, np.nan, np.nan)


def search_star(
    target: Target,
    settings: SearchSettings | None = None,
    *,
    map_blocks: MapBlocks | None = None,
    signals_only: bool = False,
) -> StarResult:
    """Find, fit and vet one star's signals.

    `map_blocks(function, blocks)` may run independent blocks of heavy work elsewhere.
    `signals_only` finds the same signals with the same dispositions, and leaves out their FAPs,
    the 2:1 comparison, levels, periodograms and posteriors.
    """
    settings = settings or SearchSettings()
    series = prepare(target.observations, settings)
    if unfit := _why_unsearchable(series, settings):
        return StarResult(unfit[0], series, unfit[1])
    offered = settings.noise.kernels
    early = tuple(kind for kind in offered if kind != "quasi_periodic") or offered
    grid = Grid.for_star(series.time, settings)
    start = empty_model(
        Context(
            target.star,
            series,
            settings,
            grid,
            early,
            map_blocks or map_here,
            settings.noise.regressors,
        )
    )
    if target.known_planets:
        start = with_known_planets(start, target.known_planets)
    outcome = Hierarchy(start).search()
    while regressed := with_regressor(outcome.model):
        outcome = Hierarchy(regressed).search()
    fit = _fit(outcome.model)
    signals = _signals(outcome, fit, target, brief=signals_only)
    result = StarResult("done", series, "", outcome.stop_reason, signals, fit)
    if signals_only:
        return result
    levels, window = outcome.levels(), window_function(grid)
    # The window's highest values, at the longest periods, are the flank of its peak at 0.
    peaks = highest_peaks(window, PEAKS + 1)
    return replace(
        result,
        levels=tuple(_level(level, fit if level is levels[-1] else None) for level in levels),
        window=summarise(grid, window, peaks[peaks > 0], full=settings.full_periodograms),
        posterior=sample(outcome.model) if settings.sampling.enabled and signals else None,
    )


def _why_unsearchable(series: Series, settings: SearchSettings) -> tuple[str, str] | None:
    if series.size < settings.min_points:
        return "too_few_points", f"{series.size} points, where min_points is {settings.min_points}"
    terms = len(series.segments) + len(series.instruments) + len(settings.noise.regressors)
    if series.size < terms + SPARE_POINTS + 1:
        return "too_few_points", f"{series.size} points for {terms} offsets, jitters and regressors"
    shortest = settings.min_period
    if series.baseline < shortest or Grid.for_star(series.time, settings).size < 2:
        return (
            "too_short",
            f"a baseline of {series.baseline:.3g} d, where min_period is {shortest:g}",
        )
    return None


def _fit(model: Model) -> Fit:
    noise, solution = model.noise, model.solution
    weighted = pull_back(noise.factor, whiten(noise.factor, solution.residual[None]))[0]
    # The conditional mean of the correlated part is (C - its diagonal part) C^-1 residual.
    correlated = solution.residual - noise.variance * weighted
    indicators = slice(len(noise.series.segments), len(model.context.columns(0)))
    return Fit(
        orbits=model.orbits,
        coefficients=solution.coefficients,
        covariance=covariance(model) if len(model) or model.drift else solution.covariance,
        regressors=tuple(model.context.regressors),
        drift=model.drift,
        noise=noise,
        residual=solution.residual,
        regressed=solution.coefficients[indicators] @ model.context.columns(0)[indicators],
        correlated=correlated if noise.amplitude else np.zeros(correlated.size),
        chi2=solution.chi2,
        log_likelihood=model.log_likelihood,
        bic=model.bic,
        parameter_count=model.parameter_count,
        converged=solution.converged,
    )


def _block(fit: Fit, index: int) -> Floats:
    return fit.covariance[5 * index : 5 * index + 5, 5 * index : 5 * index + 5]


def _elements(fit: Fit) -> tuple[Elements, ...]:
    epoch = fit.noise.series.epoch
    return tuple(elements(orbit, _block(fit, j), epoch) for j, orbit in enumerate(fit.orbits))


def _level(level: Level, fit: Fit | None) -> LevelResult:
    null, trials = level.periodogram, level.monte_carlo
    full, power = level.model.context.settings.full_periodograms, float(null.weighted.max())
    fit = fit or _fit(level.model)
    highest_peak = trials.estimate(power)
    tilt = null.grid.weight(bin_frequencies(null.grid)) ** (2 / (null.freedom - 2))
    return LevelResult(
        fit=fit,
        orbits=_elements(fit),
        spectrum=summarise(null.grid, null.power, highest_peaks(null.power, PEAKS), full=full),
        highest_peak=highest_peak,
        baluev_fap=trials.baluev(power),
        threshold=trials.threshold,
        threshold_curve=np.maximum(1 - (1 - trials.threshold) * tilt, 0),
        baluev_threshold=baluev_threshold(trials.level, null.freedom, trials.width),
    )


def _matters(rival: Rival, model: Model, null: Level) -> bool:
    """Whether a rival is more than the next peak of the noise."""
    large = rival.model.orbits[-1, AMPLITUDE] > _BEYOND_NOISE
    # An alias under the shortest period searched has no peak that could be tested.
    untestable = rival.model.frequencies[-1] > model.context.grid.last
    return large or untestable or null.passes(rival.model, len(model) - 1)


def _signals(outcome: Outcome, fit: Fit, target: Target, *, brief: bool) -> tuple[Signal, ...]:
    model = outcome.model
    if not len(model):
        return ()
    series, indicators = model.context.series, Indicators(model)
    found = _elements(fit)
    signals: dict[int, Signal] = {}
    accepted: list[Elements] = []
    # A signal is judged against the better-measured ones that have been accepted.
    for j in np.argsort(
        [-s.semi_amplitude / s.semi_amplitude_err for s in found], kind="stable"
    ).tolist():
        origin, rivals = model.origins[j], outcome.rivals[j]
        untested = brief and not origin.known
        significance = _PASSED if untested else outcome.nulls[j].significance(model, j)
        evidence = gather(model, j, indicators, rivals)
        case = Case(
            elements=found[j],
            evidence=evidence,
            indicator_fitted=evidence.period_indicator in fit.regressors,
            baseline=series.baseline,
            known=origin.known,
            significant=significance.fap <= model.context.settings.fap,
            rival_period=1 / rivals[0].model.frequencies[-1] if rivals else np.nan,
            rival_matters=bool(rivals) and _matters(rivals[0], model, outcome.nulls[j]),
            unproven=outcome.unproven,
            crosses=any(crossing(found[j], other) for other in accepted),
            harmonic=any(leftover_harmonic(found[j], other, series.baseline) for other in accepted),
        )
        signals[j] = Signal(
            elements=found[j],
            masses=masses(model.orbits[j], _block(fit, j), target.mass, target.mass_err),
            significance=significance,
            objections=tuple(objections(case)),
            evidence=evidence,
            runners_up=tuple(
                RunnerUp(1 / rival.model.frequencies[-1], rival.kind, model.rank - rival.model.rank)
                for rival in rivals
            ),
            pair=_NOT_COMPARED if brief else compare_with_pair(model, j),
            known=origin.known,
            guess_method=origin.method,
            guess=elements(origin.orbit, np.zeros((5, 5)), series.epoch),
        )
        if not signals[j].objections:
            accepted.append(found[j])
    return _with_rotation_flags([signals[j] for j in range(len(model))])


def _with_rotation_flags(signals: list[Signal]) -> tuple[Signal, ...]:
    """A signal that an indicator shows to be rotation brings its harmonics under suspicion."""
    active = [s.elements for s in signals if "activity" in s.objections]
    rotations = [(found.period, found.semi_amplitude) for found in active]
    return tuple(
        replace(s, objections=("activity", *s.objections))
        if not s.known
        and "activity" not in s.objections
        and follows_rotation(s.elements, rotations)
        else s
        for s in signals
    )
