"""Every column that a vertex can have. The tables' schemas, the help and docs/columns.md all follow from this file.

A column is a function of a vertex's totals. It names the sums that it needs, which are then all found together.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.kernels.arrays import Array, pair_count
from wedgespark.kernels.counting import formulas
from wedgespark.kernels.counting.exchange import LINK, WEIGHT
from wedgespark.kernels.counting.vertex_sums import FOUR_CYCLES, OverSides, OverTriangles, Own, Sum
from wedgespark.kernels.directed import MUTUAL
from wedgespark.kernels.exact_sums import from_digits
from wedgespark.measures.counting.vertex_counts import Totals

COUNT, REAL = pa.int64(), pa.float64()
# A table has a column if all of its conditions hold. Each is worded as the help and the manual show it.
DIRECTED, WEIGHTS, SIGNED, QUADS = "--directed", "weights", "--signed", "--quads or two modes"

MUTUAL_DEGREE = Own("mutual degree", lambda view: view.lists(link=MUTUAL).sizes)
STRENGTH = Own("strength", lambda view: view.shard.strengths)
BY_DIRECTION = OverTriangles("by direction", formulas.by_direction, LINK, width=lambda _: 3)
BY_NEGATIVE_EDGES = OverTriangles(
    "by negative edges",
    formulas.by_negative_edges,
    WEIGHT,
    lambda weights, _: np.sign(weights).astype(np.int8),
    width=lambda _: 4,
)
GEOMETRIC_MEANS = OverTriangles(
    "geometric means",
    formulas.geometric_means,
    WEIGHT,
    lambda weights, scales: np.cbrt(weights / scales.weights.unit),
    width=lambda scales: scales.weights.places,
)
CLOSED_WEIGHT = OverSides(
    "closed weight",
    WEIGHT,
    lambda weights, scales: scales.weights.of(np.abs(weights)),
    width=lambda scales: scales.weights.places,
)

Formula = Callable[[Totals], Array | pa.Array]


class Column(NamedTuple):
    name: str
    type: pa.DataType
    meaning: str
    formula: Formula
    needs: Sequence[Sum]
    conditions: frozenset[str]


COLUMNS: list[Column] = []  # They come in a table's order.


def column(kind: pa.DataType, *conditions: str, needs: Sequence[Sum] = ()) -> Callable[[Formula], Formula]:
    """Declares a function as the column of its name. Its docstring is the column's meaning."""

    def declare(formula: Formula) -> Formula:
        meaning = " ".join((formula.__doc__ or "").split())
        COLUMNS.append(Column(formula.__name__, kind, meaning, formula, needs, frozenset(conditions)))
        return formula

    return declare


def share(part: Array, whole: Array) -> Array:
    """Divides, and takes a share of nothing to be 0."""
    return np.asarray(part / np.where(whole > 0, whole, np.inf))


@column(COUNT)
def degree(vertex: Totals) -> Array:
    """d, the number of its neighbours."""
    return vertex.degrees


@column(COUNT)
def triangles(vertex: Totals) -> Array:
    """T, the number of its triangles."""
    return vertex.triangles


@column(REAL)
def clustering(vertex: Totals) -> Array:
    """The share of its pairs of neighbours that are linked; 0 below degree 2."""
    return share(vertex.triangles, pair_count(vertex.degrees))


@column(REAL, DIRECTED, needs=[BY_DIRECTION, MUTUAL_DEGREE])
def directed_clustering(vertex: Totals) -> Array:
    """Fagiolo's, as NetworkX's `clustering` of a `DiGraph`."""
    (mutual,) = vertex[MUTUAL_DEGREE]
    return share(vertex[BY_DIRECTION][0], 2 * (pair_count(vertex.degrees + mutual) - mutual))


@column(REAL, DIRECTED, needs=[BY_DIRECTION])
def ldbc_clustering(vertex: Totals) -> Array:
    """The arcs among its neighbours, over d(d - 1), as in LDBC Graphalytics."""
    return share(vertex[BY_DIRECTION][1], 2 * pair_count(vertex.degrees))


@column(COUNT, DIRECTED, needs=[BY_DIRECTION])
def cycles(vertex: Totals) -> Any:
    """The directed 3-cycles through it."""
    return vertex[BY_DIRECTION][2]


@column(REAL, WEIGHTS, needs=[STRENGTH])
def strength(vertex: Totals) -> Any:
    """s, the sum of its edges' absolute weights."""
    return vertex[STRENGTH][0]


def closed_weight(vertex: Totals) -> Array:
    """Adds up the two weights of each of a vertex's closed wedges."""
    return from_digits(vertex[CLOSED_WEIGHT].T) * vertex.scales.weights.unit


@column(REAL, WEIGHTS, needs=[CLOSED_WEIGHT, STRENGTH])
def barrat_clustering(vertex: Totals) -> Array:
    """The two weights to each linked pair of neighbours, added up, over s(d - 1). It is igraph's weighted
    `transitivity_local_undirected`.
    """
    return np.minimum(share(closed_weight(vertex), vertex[STRENGTH][0] * (vertex.degrees - 1)), 1)


@column(REAL, WEIGHTS, needs=[GEOMETRIC_MEANS])
def onnela_clustering(vertex: Totals) -> Array:
    """The geometric means of its triangles' weights, relative to the largest weight, over d(d - 1)/2. It takes absolute
    weights, where NetworkX's weighted `clustering` keeps their signs.
    """
    return share(from_digits(vertex[GEOMETRIC_MEANS].T), pair_count(vertex.degrees))


@column(COUNT, SIGNED, needs=[BY_NEGATIVE_EDGES])
def balanced_triangles(vertex: Totals) -> Array:
    """Its triangles with no negative edge or two, and no neutral one."""
    none, _, two, _ = vertex[BY_NEGATIVE_EDGES]
    return np.asarray(none + two)


@column(COUNT, SIGNED, needs=[BY_NEGATIVE_EDGES])
def unbalanced_triangles(vertex: Totals) -> Array:
    """Its triangles with one negative edge or three, and no neutral one."""
    _, one, _, three = vertex[BY_NEGATIVE_EDGES]
    return np.asarray(one + three)


@column(COUNT, QUADS, needs=[FOUR_CYCLES])
def four_cycles(vertex: Totals) -> Any:
    """The 4-cycles through it."""
    return vertex[FOUR_CYCLES][0]
