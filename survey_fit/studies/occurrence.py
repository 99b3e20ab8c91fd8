"""Occurrence rates from a catalogue's candidates and its injections."""

from collections.abc import Sequence
from itertools import pairwise, product
from typing import Literal

import numpy as np
import pandas as pd

from survey_fit.catalogue.folder import Location
from survey_fit.catalogue.reading import open_catalogue, read_table
from survey_fit.errors import InputError, StoreError
from survey_fit.orbits.masses import semi_amplitude
from survey_fit.settings.studies import InjectionSettings
from survey_fit.studies.completeness.inject import trial_table
from survey_fit.studies.completeness_schema import GROUP, SIZES
from survey_fit.studies.rates import RATE_COLUMNS, binned_rates, checked_edges

DEFAULT_PERIODS = (2.0, 10.0, 100.0, 1000.0, 4000.0)
DEFAULT_SIZES = {"minimum_mass": (0.1, 0.3, 1.0, 3.0), "semi_amplitude": (3.0, 10.0, 30.0, 300.0)}
# A bin may reach beyond the injected amplitudes for this share of its planets.
_UNINJECTED_SHARE = 0.02


def occurrence(
    store: Location,
    *,
    periods: Sequence[float] = DEFAULT_PERIODS,
    sizes: Sequence[float] | None = None,
    by: Literal["minimum_mass", "semi_amplitude"] = "minimum_mass",
) -> pd.DataFrame:
    """Planets per star in bins with these edges: days, and Jupiter masses or m/s.

    The stars are those searched, and by mass only those with a mass. Hosts of known planets
    are left out, because those planets were not found by the search.
    """
    if by not in SIZES:
        raise InputError(f"Rates are by {' or '.join(SIZES)}, not by {by}.")
    sizes = DEFAULT_SIZES[by] if sizes is None else sizes
    stars, signals = read_table(store, "stars"), read_table(store, "signals")
    try:
        maps = open_catalogue(store, GROUP)
    except StoreError:
        raise StoreError(
            f"{store} has no injections. Run `survey-fit inject` on it first."
        ) from None
    stars = stars[(stars["status"] == "done") & (stars["known_planets"] == "")]
    stars = stars[stars["stellar_mass"] > 0] if by == "minimum_mass" else stars
    if stars.empty:
        raise InputError(
            f"{store} has no searched star with a mass. Run it with --stellar-masses, or pass "
            "--by semi_amplitude."
        )
    trials = trial_table(maps)
    table = binned_rates(
        signals[(signals["disposition"] == "candidate") & signals["star"].isin(stars["star"])],
        trials[trials["star"].isin(stars["star"])],
        stars=len(stars),
        size=by,
        period_edges=periods,
        size_edges=sizes,
    )
    # Trials that fill only part of a bin say nothing of the completeness in the rest.
    settings = InjectionSettings.model_validate_json(maps.attrs["settings"])
    masses = stars["stellar_mass"].to_numpy() if by == "minimum_mass" else None
    bins = product(pairwise(checked_edges(periods, "period")), pairwise(checked_edges(sizes, by)))
    reach = maps["period_edge"].values[[0, -1]]
    beyond = [_uninjected(*edges, masses, reach, settings) > _UNINJECTED_SHARE for edges in bins]
    table.loc[beyond, list(RATE_COLUMNS)] = np.nan
    table.loc[beyond, "note"] = "beyond_injections"
    return table


def _uninjected(
    periods: Sequence[float],
    sizes: Sequence[float],
    masses: np.ndarray | None,
    reach: np.ndarray,
    settings: InjectionSettings,
) -> float:
    """The share of a bin's planets that no trial could have been."""
    period, size = np.meshgrid(*(np.geomspace(a, b, 41)[1::2] for a, b in (periods, sizes)))
    amplitude = size
    if masses is not None:
        hosts = np.quantile(masses, np.linspace(0.01, 0.99, 50))[:, None, None]
        amplitude = semi_amplitude(period, size, 0.0, hosts)
    inside = (settings.min_amplitude <= amplitude) & (amplitude <= settings.max_amplitude)
    return float(1 - np.mean(inside & (reach[0] <= period) & (period <= reach[1])))
