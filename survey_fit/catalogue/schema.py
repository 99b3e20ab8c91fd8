"""Every stored variable, declared once.

A star's result is rows of the tables below. `stars` and `signals` make the root group of the
store, padded to `star` x `signal`; every other table is a group whose first dimension is its rows.
"""

from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import NDArray

FORMAT_VERSION = 1

Columns = dict[str, NDArray[Any]]
Tables = dict[str, Columns]


@dataclass(frozen=True)
class Variable:
    name: str
    dtype: Literal["float64", "float32", "int32", "bool", "str"]
    units: str
    long_name: str
    dims: tuple[str, ...] = ()
    """Dimensions beyond the table's rows, each of the length that `DIMENSIONS` gives."""


@dataclass(frozen=True)
class Table:
    name: str
    row: str
    """The name of the dimension that counts rows."""
    description: str
    variables: tuple[Variable, ...]
    """Those after `star`, which every table has."""


DIMENSIONS = {"peak": 10, "bin": 256, "element": 5, "element_b": 5, "rival": 3}

TABLES = {
    table.name: table
    for table in (
        Table(
            "stars",
            "star",
            "One row for each star of the input.",
            (
                Variable("status", "str", "1", "done, too_few_points or failed"),
                Variable("reason", "str", "1", "why the star failed or was skipped"),
                Variable("checksum", "str", "1", "SHA-256 of the star's input"),
                Variable("n_obs", "int32", "1", "points after binning"),
                Variable("baseline", "float64", "d", "time from the first point to the last"),
                Variable("n_signals", "int32", "1", "signals of any disposition"),
            ),
        ),
        Table(
            "signals",
            "signal",
            "One row for each signal, whatever its disposition.",
            (
                Variable("signal", "int32", "1", "number of the signal in its star, from 0"),
                Variable("period", "float64", "d", "orbital period"),
                Variable("disposition", "str", "1", "candidate, or the reason why not"),
            ),
        ),
        Table(
            "observations",
            "observation",
            "The input, unbinned. Each indicator is a further variable, `indicator_<name>`.",
            (
                Variable("instrument", "str", "1", "instrument"),
                Variable("time", "float64", "d", "Julian date"),
                Variable("rv", "float64", "m/s", "radial velocity"),
                Variable("rv_err", "float64", "m/s", "error of the radial velocity"),
            ),
        ),
    )
}
