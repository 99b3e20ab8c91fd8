import pytest
from astropy.time import Time

from survey_fit.errors import InputError
from survey_fit.studies.planning.nights import available_times, calendar_date, julian_date


def test_dates_agree_with_astropy():
    expected = Time("2027-03-01T04:30").jd
    assert julian_date("2027-03-01T06:30+02:00") == pytest.approx(expected, abs=1e-8)
    assert calendar_date(expected) == "2027-03-01T04:30"


def test_a_file_holds_times_and_intervals(tmp_path):
    path = tmp_path / "nights.csv"
    path.write_text("start,end\n2461000.7 # ours\n\n2025-12-01 00:00,2025-12-01 06:00\n2461900\n")
    times = available_times(None, 2461010.6, path)
    assert times[[0, 1, -1]].tolist() == [2461000.7, 2461010.5, 2461010.6]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("2461000\n1 March\n", "line 2"),
        ("2461002 2461001\n", "later end"),
        ("2461002\n61003\n", "only some"),
        ("# none\n", "No night"),
    ],
)
def test_bad_nights_are_refused(tmp_path, text, words):
    (path := tmp_path / "nights").write_text(text)
    with pytest.raises(InputError, match=words):
        available_times(None, None, path)
