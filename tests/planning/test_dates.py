import io

import numpy as np
import pandas as pd
import pytest

import survey_fit
from survey_fit.catalogue.reading import read_table
from survey_fit.cli.plan import Goal, Table, command
from survey_fit.errors import InputError
from survey_fit.orbits.elements import orbit_from_transit
from survey_fit.orbits.kepler import velocity
from survey_fit.studies.planning import plan_dates

ORIGIN = 2460000.0
RANGE = {"start": ORIGIN + 410, "end": ORIGIN + 500}
ORBITS = np.array(
    [orbit_from_transit(23.4, 30, 0.3, 0.2, 3), orbit_from_transit(91, 14, 0, 0.1, 9)]
)


def observe(star, time, orbits, rng):
    rv = velocity(time - ORIGIN, orbits) + rng.normal(0, 2, time.size)
    return pd.DataFrame({"star": star, "instrument": "A", "time": time, "rv": rv, "rv_err": 2.0})


def run(table, folder):
    table.to_csv(folder / "survey.csv", index=False)
    survey_fit.run([folder / "survey.csv"], folder / "out.zarr")
    return folder / "out.zarr"


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(3)
    time = ORIGIN + np.sort(rng.choice(400, 60, replace=False) + rng.uniform(0, 0.3, 60))
    stars = {"TWO": ORBITS, "ONE": ORBITS[:1], "QUIET": ORBITS[:0]}
    return pd.concat([observe(name, time, orbits, rng) for name, orbits in stars.items()])


@pytest.fixture(scope="module")
def store(survey, tmp_path_factory):
    return run(survey, tmp_path_factory.mktemp("plan"))


def test_every_star_with_a_candidate_gets_spaced_dates_in_the_range(store):
    plan = plan_dates(store, count=5, min_gap=2, **RANGE)
    assert plan.dates.star.value_counts().to_dict() == {"ONE": 5, "TWO": 5}
    assert plan.dates.time.between(*RANGE.values()).all()
    for _, dates in plan.dates.groupby("star"):
        assert np.diff(dates.time).min() >= 2 - 1e-8
        assert (np.diff([1, *dates.gain]) > 0).all()
    signals = read_table(store, "signals").set_index(["star", "signal"])
    for row in plan.errors.itertuples():
        if row.quantity not in ("k", "h"):
            stored = signals.loc[row.star, row.signal]
            expected = stored[[row.quantity, f"{row.quantity}_err"]].tolist()
            assert [row.value, row.error_now] == pytest.approx(expected)
    for row in plan.dates.itertuples():
        stored = signals.loc[row.star, row.signal]
        assert row.phase == pytest.approx((row.time - stored.time_conjunction) / stored.period % 1)


def test_observing_the_plan_brings_the_promised_gain(survey, store, tmp_path):
    plan = plan_dates(store, stars="TWO", count=20, goal="period", signal=0, **RANGE)
    new = observe("TWO", plan.dates.time.to_numpy(), ORBITS, np.random.default_rng(1))
    later = run(pd.concat([survey[survey.star == "TWO"], new]), tmp_path)
    before, after = (
        read_table(s, "signals").query("star == 'TWO'").iloc[0] for s in (store, later)
    )
    assert plan.dates.gain.iloc[-1] == pytest.approx(plan.errors.gain[0])
    assert before.period_err / after.period_err == pytest.approx(plan.errors.gain[0], rel=0.2)
    assert plan.errors.gain[0] > 2


def test_only_listed_nights_are_used(store):
    nights = ORIGIN + np.arange(405.6, 520, 7)
    times = plan_dates(store, nights=nights, **RANGE).dates.time
    assert set(times) <= set(nights[1:-3])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stars": "TOO"}, "Did you mean TWO"),
        ({"stars": "QUIET"}, "no signal"),
        ({"instrument": "B"}, "no points from B"),
        ({"signal": 2}, "no signal 2"),
        ({"min_gap": 50}, "Only 2"),
        ({"end": None}, "start and an end"),
        ({"start": 60410, "end": 60500}, "system of time"),
    ],
)
def test_impossible_requests_are_refused(store, options, words):
    with pytest.raises(InputError, match=words):
        plan_dates(store, **RANGE | options)


def test_the_command_prints_csv(store, capsys):
    def printed(*arguments, **options):
        command(*arguments, **options)
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out)), err

    phases = printed(k=0.0, h=0.0, count=4)[0].phase
    assert phases.tolist() == pytest.approx([0.1292, 0.4138, 0.5862, 0.8708], abs=2e-4)
    options = {"start": "2024-05-01", "end": "2024-07-01", "goal": Goal.orbit}
    dates, notes = printed(str(store), signal=1, **options)
    assert dates.star.tolist() == ["TWO"] * 4
    assert dates.date.between("2024-05-01", "2024-07-02").all()
    assert "Skipped ONE" in notes
    assert len(printed(str(store), table=Table.errors, **options)[0]) == 15
    with pytest.raises(InputError, match="do not mix"):
        command(str(store), k=0.0, h=0.0)
