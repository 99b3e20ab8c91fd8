"""The tables of many jobs, joined column by column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survey_fit.arrays import Ints
from survey_fit.catalogue.schema import Columns, Tables


@dataclass(frozen=True, eq=False)
class Bundle:
    """`counts[table][j]` rows of that table belong to `keys[j]`, in order."""

    keys: list[str]
    counts: dict[str, Ints]
    tables: Tables

    @classmethod
    def of(cls, results: Mapping[str, Tables]) -> "Bundle":
        counts, tables = {}, {}
        for name in sorted({name for result in results.values() for name in result}):
            parts = [result.get(name, {}) for result in results.values()]
            counts[name] = np.array([row_count(part) for part in parts], dtype=np.int64)
            tables[name] = concatenate(parts)
        return cls(list(results), counts, tables)

    @classmethod
    def join(cls, bundles: Sequence["Bundle"]) -> "Bundle":
        counts, tables = {}, {}
        for name in sorted({name for bundle in bundles for name in bundle.tables}):
            counts[name] = np.concatenate([bundle.count(name) for bundle in bundles])
            tables[name] = concatenate([bundle.tables.get(name, {}) for bundle in bundles])
        return cls([key for bundle in bundles for key in bundle.keys], counts, tables)

    def count(self, table: str) -> Ints:
        return self.counts.get(table, np.zeros(len(self.keys), dtype=np.int64))

    def select(self, keys: Sequence[str]) -> "Bundle":
        """These keys in this order. Of a key that is here twice, the later rows count."""
        position = {key: j for j, key in enumerate(self.keys)}
        chosen = np.array([position[key] for key in keys], dtype=np.int64)
        counts, tables = {}, {}
        for name, columns in self.tables.items():
            have = self.counts[name]
            counts[name] = want = have[chosen]
            shift = (np.cumsum(have) - have)[chosen] - (np.cumsum(want) - want)
            rows = np.repeat(shift, want) + np.arange(want.sum())
            tables[name] = {column: values[rows] for column, values in columns.items()}
        return Bundle(list(keys), counts, tables)


def row_count(columns: Columns) -> int:
    return len(next(iter(columns.values()), ()))


def blank(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """What a missing value is: NaN, 0, False or no text."""
    return np.full(shape, np.nan, dtype) if np.dtype(dtype).kind == "f" else np.zeros(shape, dtype)


def concatenate(parts: Sequence[Columns]) -> Columns:
    parts = [part for part in parts if part]
    examples = {name: values for part in parts for name, values in part.items()}
    return {
        name: np.concatenate(
            [
                part[name]
                if name in part
                else blank((row_count(part), *like.shape[1:]), like.dtype)
                for part in parts
            ]
        )
        for name, like in examples.items()
    }
