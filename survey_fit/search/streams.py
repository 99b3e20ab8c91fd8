"""Random streams that depend on (seed, star, stage, block) and on nothing else."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

MapBlocks = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


@dataclass(frozen=True)
class Stream:
    seed: int
    star: str
    stage: str

    def generator(self, block: int = 0) -> np.random.Generator:
        digest = hashlib.sha256(repr((self.seed, self.star, self.stage, block)).encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))


def map_here(function: Callable[[Any], Any], blocks: Sequence[Any]) -> list[Any]:
    return [function(block) for block in blocks]
