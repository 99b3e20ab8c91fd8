"""A catalogue in memory, from which any star's rows can be taken quickly."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from survey_fit.arrays import Ints
from survey_fit.catalogue.reading import (
    find_star,
    open_catalogue,
    open_root,
    read_columns,
    read_settings,
)
from survey_fit.catalogue.schema import TABLES, Tables
from survey_fit.catalogue.targets import rows_by_star
from survey_fit.report.star import Star
from survey_fit.settings.search import SearchSettings
from survey_fit.studies.completeness_schema import GROUP

Store = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Survey:
    name: str
    tables: Tables
    settings: SearchSettings
    attributes: Mapping[str, Any]
    completeness: xr.Dataset | None = None

    @classmethod
    def read(cls, store: Store, *, star: str | None = None) -> "Survey":
        """With `star`, only that star's rows are kept."""
        root = open_root(store)
        kept, tables = None if star is None else find_star(store, star), {}
        for name in TABLES.keys() - {"full_periodograms", "covariance"}:
            columns = read_columns(root, name)
            rows = columns["star"] == kept if kept and TABLES[name].by_star else slice(None)
            tables[name] = {key: values[rows] for key, values in columns.items()}
        maps = open_catalogue(store, GROUP) if GROUP in root else None
        if maps is not None:
            maps = maps.drop_dims("trial").load()
        title = os.fspath(store).rstrip("/").rsplit("/", 1)[-1]
        return cls(title, tables, read_settings(store), root.attrs.asdict(), maps)

    def star(self, name: str) -> Star:
        tables = {
            table: {key: values[rows[name]] for key, values in self.tables[table].items()}
            for table, rows in self._rows.items()
            if name in rows
        }
        return Star(name, tables, self.settings)

    def only_star(self) -> Star:
        return self.star(str(self.tables["stars"]["star"][0]))

    @cached_property
    def _rows(self) -> dict[str, dict[str, Ints]]:
        return {
            name: rows_by_star(rows) for name, rows in self.tables.items() if TABLES[name].by_star
        }
