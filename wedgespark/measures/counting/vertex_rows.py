"""A row for every vertex, from the counts of `vertex_counts.py`."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Message, Table
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, pair_count
from wedgespark.kernels.arrow_batches import batches
from wedgespark.kernels.counting.weighing import Weighing
from wedgespark.kernels.exact_sums import from_digits
from wedgespark.measures.counting.vertex_counts import VertexCounting, VertexTotals, weighing_of

_COUNT, _SHARE = pa.int64(), pa.float64()


def vertex_clustering(graph: Graph, *, directed: bool = False, quads: bool | None = None) -> Table:
    has_cycles = graph.census.has_sides if quads is None else bool(quads)
    weighing, types = weighing_of(graph, with_means=True), {"degree": _COUNT, "triangles": _COUNT, "clustering": _SHARE}
    if directed:
        types |= {"directed_clustering": _SHARE, "ldbc_clustering": _SHARE, "cycles": _COUNT}
    if weighing is not None:
        types |= dict.fromkeys(("strength", "barrat_clustering", "onnela_clustering"), _SHARE)
        types |= dict.fromkeys(("balanced_triangles", "unbalanced_triangles") if weighing.sign_types else (), _COUNT)
    if has_cycles:
        types["four_cycles"] = _COUNT
    form, schema = graph.ids, graph.ids.schema(["id"], **types)
    counting = VertexCounting(directed, weighing, has_cycles)

    def to_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for totals in counting.totals(messages):
            degrees = totals.home.vertices.degrees.astype(np.int64)
            columns = [degrees, totals.triangles, totals.triangles / np.maximum(pair_count(degrees), 1)]
            columns += _directed_columns(totals, degrees) if directed else []
            columns += _weighted_columns(totals, degrees, weighing) if weighing else []
            columns += [totals.cycles] if has_cycles else []
            yield from batches([*form.columns(totals.home.vertices.ids), *columns], schema)

    return counting.flow(graph, names=True).table(to_rows, schema)


def _directed_columns(totals: VertexTotals, degrees: Array) -> list[Array]:
    """Returns Fagiolo's clustering, LDBC's clustering, and the 3-cycles."""
    mutual, (triangles, opposite_arcs, cycles) = totals.home.mutual_degrees, totals.by_direction.T
    possible = 2 * (pair_count(degrees + mutual) - mutual)
    return [triangles / np.maximum(possible, 1), opposite_arcs / np.maximum(2 * pair_count(degrees), 1), cycles]


def _weighted_columns(totals: VertexTotals, degrees: Array, weighing: Weighing) -> list[Array]:
    means, signs, _ = weighing.split(totals.by_weight)
    onnela = from_digits(means) / np.maximum(pair_count(degrees), 1)
    by_balance = [signs[:, 0::2].sum(axis=1), signs[:, 1::2].sum(axis=1)] if weighing.sign_types else []
    return [totals.home.strengths, totals.barrat(weighing)[1], onnela, *by_balance]
