"""One star's rows of a catalogue, and the curves that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.catalogue.schema import Tables
from survey_fit.orbits.kepler import velocity
from survey_fit.settings.search import SearchSettings

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Star:
    """`tables` has only those in which the star has rows."""

    name: str
    tables: Tables
    settings: SearchSettings

    def rows(self, table: str) -> list[Row]:
        if table not in self._rows:
            columns = self.tables.get(table, {})
            values = (list(c) if c.ndim > 1 else c.tolist() for c in columns.values())
            self._rows[table] = [
                dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)
            ]
        return self._rows[table]

    @cached_property
    def _rows(self) -> dict[str, list[Row]]:
        return {}

    @property
    def facts(self) -> Row:
        return self.rows("stars")[0]

    @property
    def searched(self) -> bool:
        return "points" in self.tables

    @cached_property
    def indicators(self) -> list[str]:
        return [
            name.removeprefix("indicator_")
            for name, values in self.tables.get("observations", {}).items()
            if name.startswith("indicator_") and np.isfinite(values).any()
        ]

    @cached_property
    def segment_names(self) -> list[str]:
        return [
            row["instrument"] + (f" from JD {row['start']:.0f}" if row["start"] > 0 else "")
            for row in self.rows("instruments")
        ]

    @property
    def velocities(self) -> Floats:
        """The binned velocities, less offsets and regressors."""
        points = self.tables["points"]
        if "regressors" not in self.tables:
            return points["rv"] - self.tables["instruments"]["offset"][points["segment"]]
        orbits = self.orbit_velocity(points["time"], range(len(self.rows("signals"))))
        return points["residual"] + orbits + self.drift(points["time"])

    def orbit_velocity(self, time: Floats, signals: Sequence[int]) -> Floats:
        orbits = np.empty((len(signals), 5))
        for orbit, row in zip(orbits, (self.rows("signals")[j] for j in signals), strict=True):
            omega, longitude = np.radians([row["omega_star"], row["mean_longitude"]])
            k, h = row["eccentricity"] * np.array([np.cos(omega), np.sin(omega)])
            orbit[:] = 1 / row["period"], row["semi_amplitude"], k, h, longitude
        return velocity(time - self.facts["epoch"], orbits)

    def drift(self, time: Floats) -> Floats:
        elapsed = time - self.facts["epoch"]
        return elapsed * (self.facts["drift"] + self.facts["curvature"] * elapsed)

    def one_cycle(self, signal: int, start: float, count: int = 200) -> Floats:
        """Dates over one period, closest together at periastron."""
        row = self.rows("signals")[signal]
        anomaly = np.linspace(0, 2 * np.pi, count, endpoint=False)
        cycles = (anomaly - row["eccentricity"] * np.sin(anomaly)) / (2 * np.pi)
        cycles = (cycles + (row["time_periastron"] - start) / row["period"]) % 1
        return start + row["period"] * np.sort(np.append(cycles, [0, 1]))
