"""A table as its file has it, before any column is given a meaning."""

from dataclasses import dataclass, field
from typing import Any

from survey_fit.arrays import Ints
from survey_fit.errors import InputError


class NotVelocities(InputError):
    """The file is something else, such as a ReadMe. Found in a folder, it is skipped."""


@dataclass
class Column:
    """`cells` is a list of text, an array or a Series. With no header, `name` is empty."""

    name: str
    cells: Any
    unit: str = ""
    description: str = ""


@dataclass
class RawTable:
    """`facts` holds what the file says of itself: star, instrument, unit, time and reference.

    `lines` numbers the rows as a user would find them. `ragged` indexes rows with too many or too
    few fields, whose cells may have shifted.
    """

    format: str
    columns: list[Column]
    lines: Ints
    facts: dict[str, str] = field(default_factory=dict)
    ragged: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
