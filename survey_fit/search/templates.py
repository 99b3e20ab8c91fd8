"""A bank of eccentric Keplerian templates, which finds starts that no sinusoid suggests.

The bank only proposes. Its power ignores every term but a constant, and a proposal is judged
after a full fit.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from survey_fit.arrays import Floats, Ints
from survey_fit.compiled import vector_kernel
from survey_fit.orbits.kepler import velocity

# Eccentricities, and how many times of periastron each needs to match any orbit near it.
_BANK = ((0.4, 8), (0.7, 16), (0.88, 40))
_PHASES = 512


def scan(
    frequency: Floats, time: Floats, residual: Floats, weight: Floats
) -> tuple[Floats, Callable[[Ints], Floats]]:
    """The power of the best template at each frequency, and a way to get some as orbits."""
    eccentricity, anomaly, table = _bank()
    weight = weight / weight.sum()
    centred = residual - weight @ residual
    size = math.sqrt(weight @ centred**2) or 1.0
    found = _scan(frequency, time, centred / size, weight, table)

    def orbits(indices: Ints) -> Floats:
        _, best, a, b = found[:, indices]
        template, omega = best.astype(int), np.arctan2(-b, a)
        k, h = eccentricity[template] * [np.cos(omega), np.sin(omega)]
        longitude = anomaly[template] + omega
        return np.column_stack([frequency[indices], size * np.hypot(a, b), k, h, longitude])

    return found[0], orbits


@cache
def _bank() -> tuple[Floats, Floats, NDArray[np.float32]]:
    """Each template's e and mean anomaly at time 0, and its `cos(nu) + e` and `sin(nu)`."""
    shapes = [(e, 2 * np.pi * j / count) for e, count in _BANK for j in range(count)]
    phase = (np.arange(_PHASES) + 0.5) / _PHASES
    table = np.empty((_PHASES, 2, len(shapes)), dtype=np.float32)
    for j, (e, anomaly) in enumerate(shapes):
        table[:, 0, j] = velocity(phase, np.array([[1, 1, e, 0, anomaly]]))
        table[:, 1, j] = velocity(phase, np.array([[1, 1, 0, -e, anomaly - np.pi / 2]]))
    eccentricity, anomalies = np.transpose(shapes)
    return eccentricity, anomalies, table


_TEMPLATES = sum(count for _, count in _BANK)


@vector_kernel
def _scan(
    frequency: Floats, time: Floats, residual: Floats, weight: Floats, table: NDArray[np.float32]
) -> Floats:
    result, rows = np.zeros((4, frequency.size)), np.empty(time.size, dtype=np.uint64)
    sums, power = np.empty(7 * _TEMPLATES, dtype=np.float32), np.empty(_TEMPLATES, dtype=np.float32)
    for f in range(frequency.size):
        for i in range(time.size):
            cycles = frequency[f] * time[i]
            rows[i] = min(int((cycles - np.floor(cycles)) * _PHASES), _PHASES - 1)
        sums[:] = 0
        for i in range(time.size):
            w, wr, row = np.float32(weight[i]), np.float32(weight[i] * residual[i]), rows[i]
            for j in range(_TEMPLATES):
                x, y = table[row, 0, j], table[row, 1, j]
                wx, wy = w * x, w * y
                sums[j] += wx
                sums[_TEMPLATES + j] += wy
                sums[2 * _TEMPLATES + j] += wx * x
                sums[3 * _TEMPLATES + j] += wy * y
                sums[4 * _TEMPLATES + j] += wx * y
                sums[5 * _TEMPLATES + j] += wr * x
                sums[6 * _TEMPLATES + j] += wr * y
        for j in range(_TEMPLATES):
            x, y = sums[j], sums[_TEMPLATES + j]
            # The small ridge keeps a template that misses every point from being scaled up.
            xx = sums[2 * _TEMPLATES + j] - x * x + np.float32(1e-3)
            yy = sums[3 * _TEMPLATES + j] - y * y + np.float32(1e-3)
            xy = sums[4 * _TEMPLATES + j] - x * y
            rx, ry = sums[5 * _TEMPLATES + j], sums[6 * _TEMPLATES + j]
            inverse = np.float32(1) / (xx * yy - xy * xy)
            a, b = (yy * rx - xy * ry) * inverse, (xx * ry - xy * rx) * inverse
            sums[j], sums[_TEMPLATES + j], power[j] = a, b, a * rx + b * ry
        best, highest = 0, power[0]
        for j in range(_TEMPLATES):
            if power[j] > highest:
                best, highest = j, power[j]
        result[0, f], result[1, f] = highest, best
        result[2, f], result[3, f] = sums[best], sums[_TEMPLATES + best]
    return result
