"""Every column of a pair. The tables' schemas, the help and docs/columns.md all follow from this file."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.kernels.arrays import Array
from wedgespark.kernels.pairs import layouts

ADAMIC_ADAR, RESOURCE_ALLOCATION, WEIGHTS = range(3)  # These are the columns of a pair's sums.


class Scored(NamedTuple):
    linked: Array
    src_degrees: Array
    dst_degrees: Array
    common: Array
    sums: Array  # That of the weights has been divided by the two lengths.

    def take(self, positions: Array) -> Scored:
        return Scored._make(column[positions] for column in self)

    def by_degrees(self, kind: int) -> Array:
        return np.asarray(layouts.score(kind, self.common, None, self.src_degrees * 1.0, self.dst_degrees * 1.0))


class Column(NamedTuple):
    name: str
    type: pa.DataType
    meaning: str
    formula: Callable[[Scored], Array]
    kind: int | None = None  # A column that can rank pairs says how a loop finds it, and from which sum.
    sum: int | None = None


_COUNT, _REAL = pa.int64(), pa.float64()
COLUMNS = (
    Column("linked", pa.bool_(), "Whether the two are an edge.", lambda pair: pair.linked),
    Column("src_degree", _COUNT, "d(u).", lambda pair: pair.src_degrees),
    Column(
        "dst_degree",
        _COUNT,
        "d(v). With the next, the degrees give overlap, Dice, confidence and lift.",
        lambda pair: pair.dst_degrees,
    ),
    Column(
        "common_neighbors", _COUNT, "The number of their common neighbours.", lambda pair: pair.common, layouts.BY_COUNT
    ),
    Column(
        "jaccard",
        _REAL,
        "That, over the number of neighbours of either; 0 with none.",
        lambda pair: pair.by_degrees(layouts.JACCARD),
        layouts.JACCARD,
    ),
    Column(
        "cosine",
        _REAL,
        "The common neighbours over the root of d(u) d(v); 0 with none.",
        lambda pair: pair.by_degrees(layouts.COSINE),
        layouts.COSINE,
    ),
    Column(
        "adamic_adar",
        _REAL,
        "The sum of 1 / ln d over the common neighbours.",
        lambda pair: pair.sums[:, ADAMIC_ADAR],
        layouts.BY_SUM,
        ADAMIC_ADAR,
    ),
    Column(
        "resource_allocation",
        _REAL,
        "The sum of 1 / d over them.",
        lambda pair: pair.sums[:, RESOURCE_ALLOCATION],
        layouts.BY_SUM,
        RESOURCE_ALLOCATION,
    ),
    Column(
        "preferential_attachment",
        _COUNT,
        "d(u) d(v).",
        lambda pair: pair.src_degrees.astype(np.int64) * pair.dst_degrees,
    ),
    Column(
        "weighted_cosine",
        _REAL,
        "The cosine of their two vectors of merged weights, signs kept; 0 if either has no length.",
        lambda pair: pair.sums[:, WEIGHTS],
        layouts.WEIGHTED_COSINE,
        WEIGHTS,
    ),
)


def columns(*, weighted: bool) -> list[Column]:
    return [column for column in COLUMNS if weighted or column.sum != WEIGHTS]


def terms_of(degrees: Array, *, weighted: bool) -> layouts.Terms:
    """Gives what each middle adds to the sums. Python's logarithm is the same on every processor, unlike NumPy's."""
    each, positions = np.unique(degrees, return_inverse=True)
    rows = [(1 / math.log(degree), 1 / degree, 1.0)[: 2 + weighted] for degree in each.tolist()]
    return layouts.Terms(np.array(rows).reshape(-1, 2 + weighted)[positions], WEIGHTS if weighted else -1)
