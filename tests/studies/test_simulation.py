import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from survey_fit.orbits.kepler import velocity
from survey_fit.settings.distribution import Distribution
from survey_fit.settings.simulation import SimulationSettings
from survey_fit.studies.simulation import Planet, simulate_survey
from survey_fit.studies.simulation.survey import observations_table, planets_table

KINDS = ("correlated", "rotation", "cycle", "outliers", "drift")


def empty_stars(stars, schedule=None, jitter=0, **noise):
    settings = SimulationSettings(
        population={"multiplicity": [1]},
        schedule=schedule or {},
        noise={"jitter": jitter, **{kind: {"share": 0} for kind in KINDS}, **noise},
    )
    return simulate_survey(settings, stars=stars, seed=1)


@pytest.mark.parametrize(
    ("given", "cdf"),
    [
        ([2, 200], stats.loguniform(2, 200).cdf),
        ([0, 3], stats.uniform(0, 3).cdf),
        ({"kind": "power_law", "low": 1, "high": 9, "index": -1.5}, stats.truncpareto(1.5, 9).cdf),
        ({"kind": "beta", "low": 0, "high": 1, "a": 2, "b": 5}, stats.beta(2, 5).cdf),
        ({"kind": "rayleigh", "low": 0, "high": 9, "scale": 0.2}, stats.rayleigh(0, 0.2).cdf),
    ],
)
def test_distributions_match_scipy(given, cdf):
    shares = np.linspace(0.01, 0.99, 9)
    values = [Distribution.model_validate(given).quantile(share) for share in shares]
    np.testing.assert_allclose(cdf(values), shares, atol=1e-9)


@pytest.mark.parametrize(
    "population",
    [
        {"period": [30, 3]},
        {"period": [0, 3]},
        {"eccentricity": 1},
        {"multiplicity": [0]},
        {"size_by": "minimum_mass"},
        {"size": {"low": 1, "high": 2, "index": -1}},
    ],
)
def test_impossible_populations_are_refused(population):
    with pytest.raises(ValidationError):
        SimulationSettings(population=population)


@pytest.mark.parametrize("e", [0, 0.3, 0.99])
def test_truth_and_fit_share_their_conventions(e):
    planet = Planet(
        period=17.0, semi_amplitude=9.0, eccentricity=e, omega_star=70.0, time_periastron=3.0
    )
    time, omega = np.linspace(-50, 50, 999), np.radians(70)
    orbit = [1 / 17, 9, e * np.cos(omega), e * np.sin(omega), omega - 2 * np.pi * 3 / 17]
    np.testing.assert_allclose(planet.velocity(time), velocity(time, np.array([orbit])), atol=1e-8)


def test_a_star_does_not_depend_on_the_size_of_the_survey():
    few, many = (simulate_survey(stars=n, seed=3) for n in (2, 5))
    assert observations_table(few).equals(observations_table(many[:2]))
    assert not observations_table(few).equals(observations_table(simulate_survey(stars=2, seed=4)))


def test_multiplicity_and_spacing_are_as_asked():
    settings = SimulationSettings(population={"multiplicity": [2, 1, 0, 1]})
    stars = simulate_survey(settings, stars=300, seed=0)
    counts = np.bincount([len(star.planets) for star in stars])
    assert counts[2] == 0
    assert stats.chisquare(counts[[0, 1, 3]], [150, 75, 75]).pvalue > 0.01
    for star in stars:
        periods = np.array([planet.period for planet in star.planets])
        assert (periods[1:] > 1.4 * periods[:-1]).all()
        assert (periods < np.ptp(star.target.observations.time)).all()


def test_jupiter_moves_the_sun_by_its_known_speed():
    population = {"multiplicity": [0, 1], "period": 4332.6, "eccentricity": 0.048}
    population |= {"size_by": "minimum_mass", "size": 1, "stellar_mass": 1}
    settings = SimulationSettings(population=population, schedule={"years": 20})
    table = planets_table(simulate_survey(settings, stars=1, seed=0))
    assert table["semi_amplitude"].item() == pytest.approx(12.47, abs=0.02)
    assert table["minimum_mass"].item() == pytest.approx(1)


def test_generated_schedules_have_nights_seasons_and_instruments():
    schedule = {"visits": 200, "years": 8, "season": 0.5, "instruments": 3}
    data = empty_stars(1, schedule)[0].target.observations
    assert data.time.size == 200
    assert len(set(data.instrument)) == 3
    assert (np.diff(data.time) > 0.5).all()
    for period, least in ((1, 0.55), (365.25, 0.55), (29.5306, 0.35)):
        assert abs(np.exp(2j * np.pi * data.time / period).mean()) > least


@pytest.mark.parametrize("kind", ["correlated", "rotation", "cycle"])
def test_the_stated_noise_is_the_scatter(kind):
    stars = empty_stars(60, {"years": 15}, jitter=2, **{kind: {"share": 1, "amplitude": 5}})
    ratios = [star.target.observations.rv.var(ddof=1) / star.noise**2 for star in stars]
    assert np.mean(ratios) == pytest.approx(1, abs=0.08)


def test_correlated_noise_decays_at_its_timescale():
    schedule = {"visits": 300, "years": 6, "error": 0.001}
    stars = empty_stars(30, schedule, correlated={"share": 1, "amplitude": 1, "timescale": 10})
    measured, expected = [], []
    for data in (star.target.observations for star in stars):
        measured += list(np.diff(data.rv) ** 2 / 2)
        expected += list(1 - np.exp(-np.diff(data.time) / 10))
    assert np.mean(np.divide(measured, expected)) == pytest.approx(1, abs=0.05)


def test_indicators_follow_activity_and_not_planets():
    def correlation(stars):
        pairs = [(s.target.observations.rv, s.target.observations.indicators) for s in stars]
        return np.mean([np.corrcoef(rv, found["s_index"])[0, 1] for rv, found in pairs])

    assert correlation(empty_stars(20, cycle={"share": 1, "amplitude": 10})) > 0.7
    assert correlation(empty_stars(20, rotation={"share": 1, "amplitude": 10})) > 0.3
    loud = SimulationSettings(population={"multiplicity": [0, 1], "size": 500, "period": [2, 20]})
    assert abs(correlation(simulate_survey(loud, stars=20, seed=1))) < 0.1


def test_outliers_and_drifts():
    schedule = {"visits": 500, "years": 10, "error": 0.01}
    outliers = {"share": 1, "rate": 0.1, "size": 20}
    rv = empty_stars(1, schedule, jitter=1, outliers=outliers)[0].target.observations.rv
    assert 30 < (np.abs(rv - np.median(rv)) > 10).sum() < 70
    data = empty_stars(1, schedule, drift={"share": 1, "slope": 3})[0].target.observations
    assert abs(np.polyfit(data.time, data.rv, 1)[0]) * 365.25 == pytest.approx(3, rel=1e-3)
