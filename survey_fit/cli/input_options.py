"""Options that say how to read the input."""

from pathlib import Path
from typing import Annotated, Any

import typer

Inputs = Annotated[list[str], typer.Argument(metavar="INPUT...", help="Files, folders or globs.")]
Column = Annotated[
    list[str] | None,
    typer.Option(
        metavar="ROLE=NAME",
        help="The column for time, rv, rv_err, star, instrument or an indicator.",
    ),
]
RvUnit = Annotated[str | None, typer.Option(metavar="UNIT", help="m/s, km/s or cm/s.")]
ErrorUnit = Annotated[
    str | None, typer.Option(metavar="UNIT", help="The errors' unit, if it differs.")
]
TimeOffset = Annotated[
    float | None, typer.Option(metavar="DAYS", help="Added to times to give JD.")
]
Star = Annotated[str | None, typer.Option(metavar="NAME", help="The star of every row.")]
Instrument = Annotated[
    str | None, typer.Option(metavar="NAME", help="The instrument of every row.")
]
Aliases = Annotated[Path | None, typer.Option(help="A table whose rows list names of one star.")]
StellarMasses = Annotated[Path | None, typer.Option(help="A table of star, mass, mass_err.")]
KnownPlanets = Annotated[Path | None, typer.Option(help="A table of star, period and more.")]

_SETTINGS = (
    "rv_unit",
    "error_unit",
    "time_offset",
    "star",
    "instrument",
    "aliases",
    "stellar_masses",
    "known_planets",
)


def input_overrides(options: dict[str, Any]) -> dict[str, Any]:
    """The `input` argument of `load_settings`, from a command's `locals()`."""
    columns = {}
    for choice in options.get("column") or ():
        role, _, name = choice.partition("=")
        if not name:
            raise typer.BadParameter(
                f"write {choice} as ROLE=NAME, such as rv=vrad1", param_hint="--column"
            )
        columns[role.strip().lower()] = name
    return {name: options.get(name) for name in _SETTINGS} | {"columns": columns}
