"""What is known about a star before it is searched."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import nan

import numpy as np
from numpy.typing import NDArray

from survey_fit.arrays import Floats


@dataclass(frozen=True, eq=False)
class Observations:
    """One star's velocities, unbinned and in order of time.

    `time` is a Julian date unless `time_origin_known` is false; `rv` and `rv_err` are in m/s, and
    all three are finite. `indicators` maps names such as `s_index` to values, NaN where missing.
    """

    star: str
    time: Floats
    rv: Floats
    rv_err: Floats
    instrument: NDArray[np.str_]
    indicators: Mapping[str, Floats] = field(default_factory=dict)
    time_origin_known: bool = True


@dataclass(frozen=True, kw_only=True)
class KnownPlanet:
    """A period (d) and perhaps a transit time (JD). An error of 0 holds the value fixed."""

    period: float
    period_err: float = 0.0
    transit_time: float | None = None
    transit_time_err: float = 0.0


@dataclass(frozen=True, eq=False)
class Target:
    """Everything about one star that its result depends on. Masses are solar."""

    observations: Observations
    mass: float = nan
    mass_err: float = nan
    known_planets: tuple[KnownPlanet, ...] = ()

    @property
    def star(self) -> str:
        return self.observations.star

    def checksum(self) -> str:
        """A digest that changes whenever the result could."""
        data = self.observations
        names = sorted(data.indicators)
        facts = (data.star, data.time_origin_known, float(self.mass), float(self.mass_err))
        digest = hashlib.sha256(repr((facts, self.known_planets, names)).encode())
        digest.update("\0".join(data.instrument.tolist()).encode())
        for column in (data.time, data.rv, data.rv_err, *(data.indicators[n] for n in names)):
            # NaN has many bit patterns.
            digest.update(np.where(np.isnan(column), np.nan, column).astype("<f8").tobytes())
        return digest.hexdigest()
