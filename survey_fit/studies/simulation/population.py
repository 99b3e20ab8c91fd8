"""Planets, and how a star draws them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survey_fit.arrays import Floats
from survey_fit.orbits.masses import semi_amplitude
from survey_fit.settings.simulation import PopulationSettings

_ATTEMPTS = 200


@dataclass(frozen=True, kw_only=True)
class Planet:
    """Days, m/s and degrees, with the star's argument of periastron."""

    period: float
    semi_amplitude: float
    eccentricity: float
    omega_star: float
    time_periastron: float

    def velocity(self, time: Floats) -> Floats:
        """By Newton's method in classical elements, so that truth shares no code with the fit."""
        e, omega = self.eccentricity, math.radians(self.omega_star)
        mean = 2 * np.pi * ((time - self.time_periastron) / self.period % 1)
        anomaly = np.full(mean.shape, np.pi)  # From here the iteration converges for any e.
        for _ in range(100):
            step = (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
            anomaly -= step
            if not (np.abs(step) > 1e-12).any():
                break
        true = 2 * np.arctan(math.sqrt((1 + e) / (1 - e)) * np.tan(anomaly / 2))
        return self.semi_amplitude * (np.cos(true + omega) + e * math.cos(omega))


def oriented_at_random(
    period: float, amplitude: float, e: float, epoch: float, random: np.random.Generator
) -> Planet:
    return Planet(
        period=period,
        semi_amplitude=amplitude,
        eccentricity=e,
        omega_star=random.uniform(0, 360),
        time_periastron=epoch + period * random.uniform(-0.5, 0.5),
    )


def draw_planets(
    settings: PopulationSettings,
    random: np.random.Generator,
    *,
    time: Floats,
    stellar_mass: float,
    unit_amplitude: float,
) -> tuple[Planet, ...]:
    """In order of period. `unit_amplitude` is the K whose K/N is 1 on this star.

    A star has fewer planets than it drew only if no room is found for another.
    """
    weights = np.array(settings.multiplicity)
    wanted = random.choice(weights.size, p=weights / weights.sum())
    longest = settings.max_period_in_baselines * np.ptp(time)
    planets: list[Planet] = []
    for _ in range(_ATTEMPTS * wanted):
        period, e = settings.period.draw(random), settings.eccentricity.draw(random)
        if period > longest or not _has_room(period, e, planets, settings.min_period_ratio):
            continue
        amplitude = settings.size.draw(random)
        if settings.size_by == "minimum_mass":
            amplitude = float(semi_amplitude(period, amplitude, e, stellar_mass))
        elif settings.size_by == "signal_to_noise":
            amplitude *= unit_amplitude
        planets.append(oriented_at_random(period, amplitude, e, float(time.mean()), random))
        if len(planets) == wanted:
            break
    return tuple(sorted(planets, key=lambda planet: planet.period))


def _has_room(period: float, e: float, others: Sequence[Planet], ratio: float) -> bool:
    for other in others:
        (inner, inner_e), (outer, outer_e) = sorted(
            [(period, e), (other.period, other.eccentricity)]
        )
        if outer < ratio * inner or (inner / outer) ** (2 / 3) * (1 + inner_e) > 1 - outer_e:
            return False
    return True
