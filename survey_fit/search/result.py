"""What the search of one star returns."""

from dataclasses import dataclass

from survey_fit.arrays import Floats
from survey_fit.search.elements import Elements, Masses
from survey_fit.search.evidence import Evidence
from survey_fit.search.harmonics import PairComparison
from survey_fit.search.level import Significance
from survey_fit.search.monte_carlo import Estimate
from survey_fit.search.noise import Noise
from survey_fit.search.posterior import Posterior
from survey_fit.search.series import Series
from survey_fit.search.spectrum import Spectrum


@dataclass(frozen=True)
class RunnerUp:
    period: float
    kind: str
    delta_log_likelihood: float


@dataclass(frozen=True, eq=False)
class Signal:
    elements: Elements
    masses: Masses
    significance: Significance
    objections: tuple[str, ...]
    evidence: Evidence
    runners_up: tuple[RunnerUp, ...]
    pair: PairComparison
    known: bool
    guess_method: str
    guess: Elements

    @property
    def disposition(self) -> str:
        return self.objections[0] if self.objections else "candidate"


@dataclass(frozen=True, eq=False)
class Fit:
    """One model. `coefficients` are the offsets, the regressors, then `drift` powers of time.

    `orbits` are rows of (frequency, K, k, h, longitude at the epoch), and `covariance` is of those
    and then the coefficients.
    """

    orbits: Floats
    coefficients: Floats
    covariance: Floats
    regressors: tuple[str, ...]
    drift: int
    noise: Noise
    residual: Floats
    regressed: Floats
    correlated: Floats
    chi2: float
    log_likelihood: float
    bic: float
    parameter_count: int
    converged: bool


@dataclass(frozen=True, eq=False)
class LevelResult:
    """A model with the first few signals, and the periodogram of what it leaves."""

    fit: Fit
    orbits: tuple[Elements, ...]
    spectrum: Spectrum
    highest_peak: Estimate
    baluev_fap: float
    threshold: float
    threshold_curve: Floats
    baluev_threshold: float


@dataclass(frozen=True, eq=False)
class StarResult:
    """`status` is `done`, or why there was no search; then only `series` and `reason` are set."""

    status: str
    series: Series
    reason: str = ""
    stop_reason: str = ""
    signals: tuple[Signal, ...] = ()
    fit: Fit | None = None
    levels: tuple[LevelResult, ...] = ()
    window: Spectrum | None = None
    posterior: Posterior | None = None
