"""Choose a star's kernel and its outliers, given the terms that are fitted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.search.linear import orthonormal, project_out
from survey_fit.search.noise import Noise
from survey_fit.search.noise_fit import refit, with_kernel
from survey_fit.search.series import Series
from survey_fit.search.whitening import inverse_diagonal, pull_back, whiten
from survey_fit.settings.search import Kernel

_SUSPECT_SIGMA = 3.6
_MAX_OUTLIER_SHARE = 0.15
_MAD_TO_SIGMA = 1.4826


def first_noise(series: Series) -> Noise:
    """White noise as large as the scatter about the offsets."""
    means = np.bincount(series.segment, series.rv) / np.bincount(series.segment)
    scatter = np.std(series.rv - means[series.segment])
    return Noise(series, np.full(len(series.instruments), scatter), np.zeros(series.size))


def whitened_residual(noise: Noise, rows: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis of the whitened terms, and the whitened last row less those terms."""
    white = whiten(noise.factor, rows)
    basis = orthonormal(white[:-1])
    return basis, project_out(basis, white[-1])


def merit(noise: Noise, rows: Floats, cost: float = 0.0) -> float:
    """The score less a further cost, with costs raised where few points make gains cheap."""
    basis, residual = whitened_residual(noise, rows)
    ease = residual.size / max(residual.size - len(basis), 1)
    return noise.score(float(residual @ residual)) + noise.cost - ease * (noise.cost + cost)


def choose_noise(start: Noise, rows: Floats, kernels: Sequence[Kernel], *, robust: bool) -> Noise:
    """The noise of highest merit. `rows` are the linear terms and, last, the residual."""
    noise = _choose_kernel(start, rows, kernels)
    if not robust:
        return noise
    marked = _choose_outliers(noise, rows)
    if np.array_equal(marked.outliers, noise.outliers):
        return marked
    return _choose_kernel(marked, rows, kernels)


def as_white(noise: Noise) -> Noise:
    """The same total variance and outliers, with no correlation."""
    return Noise(noise.series, np.hypot(noise.jitter, noise.amplitude), noise.widening)


def _choose_kernel(start: Noise, rows: Floats, kernels: Sequence[Kernel]) -> Noise:
    white = refit(as_white(start), rows)
    spare = start.series.size - len(rows) - white.parameter_count
    options = [white] if "white" in kernels else []
    for kind in kernels:
        if kind != "white" and spare > 5:
            found = with_kernel(white, kind, rows, forced=not options)
            options += [found] if found else []
            if kind == start.kernel and not found:
                options.append(refit(start, rows))
    if len(options) < 2:
        return options[0] if options else white
    return max(options, key=lambda noise: merit(noise, rows))


def _choose_outliers(noise: Noise, rows: Floats) -> Noise:
    """Try marking the worst few points, and keep the set of highest merit."""
    size = noise.series.size
    miss, sigma = leave_one_out(noise, rows)
    deviation = np.abs(miss) / sigma
    # The median is not inflated by the outliers, which would otherwise hide each other.
    scale = _MAD_TO_SIGMA * np.sort(deviation)[size // 2]
    limit = min(int(_MAX_OUTLIER_SHARE * size), (size - len(rows)) // 3)
    suspects = np.argsort(-deviation)[: max(limit, 0)]
    suspects = suspects[deviation[suspects] > _SUSPECT_SIGMA * min(scale, 1.0)]
    if not suspects.size and not noise.outliers.any():
        return noise

    def marking(count: int) -> Noise:
        widening = np.zeros(size)
        widening[suspects[:count]] = miss[suspects[:count]] ** 2
        return refit(replace(noise, widening=widening), rows)

    counts = {0, *np.round(np.geomspace(1, max(suspects.size, 1), 6)).astype(int).tolist()}
    options = [marking(count) for count in sorted(counts) if count <= suspects.size]
    return max(options, key=lambda option: merit(option, rows))


def leave_one_out(noise: Noise, rows: Floats) -> tuple[Floats, Floats]:
    """How far each point lies from what the others predict, and how far it should if unmarked.

    The second includes the freedom of the fit, so a lone point at periastron is no surprise.
    """
    basis, residual = whitened_residual(noise, rows)
    pulled = pull_back(noise.factor, np.vstack([basis, residual]))
    full = inverse_diagonal(noise.factor)
    precision = np.maximum(full - (pulled[:-1] ** 2).sum(axis=0), 1e-10 * full)
    variance = np.maximum(1 / precision - noise.widening, noise.series.error**2)
    return pulled[-1] / precision, np.sqrt(variance)
