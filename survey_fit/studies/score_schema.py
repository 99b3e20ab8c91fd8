"""The layout of a challenge's score. `DIR/score.json` holds a `Leaderboard`.

A value that is undefined, such as the precision of an empty submission, is null.
"""

from pydantic import BaseModel, ConfigDict

SCORE_FILE = "score.json"


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class RecallBin(_Record):
    """The planets from `low` up to `high`, which is null in an open last bin."""

    low: float
    high: float | None
    planets: int
    recovered: int
    recall: float | None
    recall_low: float | None
    recall_high: float | None
    """With `recall_low`, the 68% Wilson interval."""


class Pulls(_Record):
    """(submitted - true) / submitted error, over the matches that give an error."""

    count: int
    median: float | None
    width: float | None
    """Half of the central 68% range: 1 if the errors are right."""
    within_one_sigma: float | None
    values: tuple[float, ...]


class Score(_Record):
    """One submission. Each `_err` is a standard error, from resampling the stars."""

    label: str
    """Anonymous, such as `entry-3fa29c`."""
    name: str | None
    """The submitted file, once unsealed."""
    rank: int
    chance_best: float
    """The share of resamplings in which this entry has the highest `f1`."""
    recall: float | None
    recall_err: float | None
    precision: float | None
    precision_err: float | None
    f1: float | None
    f1_err: float | None
    false_positives_per_star: float
    false_positives_per_star_err: float
    n_planets: int
    n_claims: int
    n_ignored: int
    """Rows whose disposition is not `candidate`."""
    n_recovered: int
    n_false_positives: int
    """The sum of the next four."""
    n_aliases: int
    n_harmonics: int
    n_duplicates: int
    n_spurious: int
    recall_by: dict[str, tuple[RecallBin, ...]]
    """Against `signal_to_noise` (K/N), `period` (d) and `eccentricity`."""
    multiplicity: tuple[tuple[int, ...], ...]
    """`multiplicity[i][j]` stars have i planets and j claims."""
    pulls: dict[str, Pulls]
    """Of `period`, `semi_amplitude` and `eccentricity`."""


class Leaderboard(_Record):
    """`entries` are in order of `f1`, the best first."""

    format_version: int = 1
    commitment: str
    n_stars: int
    n_planets: int
    unsealed: bool
    entries: tuple[Score, ...]
