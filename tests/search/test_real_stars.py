"""Published orbits that a plain periodogram search misses."""

import pytest

from survey_fit.readers import read_survey
from survey_fit.search import search_star


@pytest.mark.parametrize(
    ("star", "periods", "eccentricity"),
    [
        ("HD80606", [111.436], 0.93),
        ("HD156846", [359.5], 0.85),
        ("HD155358", [194.3, 391.9], None),
        ("HD142267", [138.58], None),
        ("HD18445", [554.8], None),
    ],
)
def test_found_blind(data_dir, star, periods, eccentricity):
    (target,) = read_survey(data_dir / "keck" / "vels" / f"{star}_KECK.vels").targets
    signals = sorted(search_star(target).signals, key=lambda signal: signal.elements.period)
    assert [signal.disposition for signal in signals] == ["candidate"] * len(periods)
    assert [signal.elements.period for signal in signals] == pytest.approx(periods, rel=0.05)
    if eccentricity:
        assert signals[0].elements.eccentricity == pytest.approx(eccentricity, abs=0.01)
