"""A row for every vertex of every slice, or one for every slice. `vertex_columns.py` declares a vertex's columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Flow, Message, Table
from wedgespark.engines.owner import Owner
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, order_by, pair_count, positions_in_pieces, starts_run
from wedgespark.kernels.arrow_batches import batches
from wedgespark.kernels.counting.vertex_sums import Sum
from wedgespark.kernels.exact_sums import Digits
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.names import numbered
from wedgespark.kernels.ids.places import Places
from wedgespark.measures.counting import shuffles
from wedgespark.measures.counting import vertex_columns as declared
from wedgespark.measures.counting.vertex_columns import COUNT, REAL, Column, share
from wedgespark.measures.counting.vertex_counts import Totals, VertexCounting
from wedgespark.support import thresholds
from wedgespark.support.progress import warn
from wedgespark.tables.vertex_table import LONE, Joined, VertexTable

_CLUSTERING = Digits(1.0, 4)  # These digits hold every bit of the smallest clustering that there can be.
TotalsReader = Callable[[Iterator[Message]], Iterator[Totals]]


def vertex_clustering(graph: Graph, *, directed: bool = False, quads: bool | None = None) -> Table:
    return _vertex_rows(Joined(graph), _columns(graph, directed, quads, are_features=False))


def vertex_features(
    graph: Graph, owner: Owner, vertices: VertexTable | None, *, directed: bool, quads: bool | None
) -> Table:
    columns = _columns(graph, directed, quads, are_features=True)
    if directed and graph.provenance.weighting and not graph.census.weights.has_arcs:
        warn(
            "a stored graph keeps only each pair's merged weight, so in_strength, out_strength, in_rows and out_rows "
            "are null. Pass the rows themselves to get them."
        )
        columns = [
            column._replace(formula=_nulls, needs=()) if declared.ARCS in column.needs else column for column in columns
        ]
    for at, name in enumerate(vertices.values if vertices else ()):
        columns += declared.value_columns(name, at)
    return _vertex_rows(vertices.joined(graph, owner) if vertices else Joined(graph), columns)


def _nulls(vertex: Totals) -> pa.Array:
    return pa.nulls(len(vertex.degrees))


def _columns(graph: Graph, directed: bool, quads: bool | None, *, are_features: bool) -> list[Column]:
    weighting = graph.provenance.weighting
    holds = {
        declared.FEATURES: are_features,
        declared.DIRECTED: directed,
        declared.WEIGHTS: weighting is not None,
        declared.SIGNED: weighting is not None and weighting.signed,
        declared.QUADS: graph.places.ids.two_mode if quads is None else quads,
    }
    return [column for column in declared.COLUMNS if all(holds[condition] for condition in column.conditions)]


def _totals(joined: Joined, sums: Sequence[Sum]) -> tuple[Flow, TotalsReader]:
    """Makes the flow that has every vertex, and the function that reads their totals from it."""
    counting = VertexCounting.of(joined.graph, sums, joined.values)

    def read(messages: Iterator[Message]) -> Iterator[Totals]:
        for are_lone, alike in groupby(messages, key=lambda message: message.name == LONE):
            if are_lone:
                yield from (Totals.without_edges(message.data, counting.scales) for message in alike)
            else:
                yield from (totals for _, received in shuffles.by_task(alike) for totals in counting.totals(received))

    flow = counting.flow(joined.graph)
    return flow if joined.lone is None else flow.union(joined.lone), read


def _vertex_rows(joined: Joined, columns: Sequence[Column]) -> Table:
    form = joined.graph.places
    schema = form.schema(["id"], **{column.name: column.type for column in columns})
    flow, read = _totals(joined, [wanted for column in columns for wanted in column.needs])

    def to_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for totals in read(messages):
            named = [*form.slice_columns(totals.places), *form.id_columns(totals.places)]
            yield from batches([*named, *(column.formula(totals) for column in columns)], schema)

    return flow.table(to_rows, schema)


class _SliceSums(NamedTuple):
    """A row of `sums` has the vertices, degrees, wedges and corners, and then the digits of clustering and strength."""

    slices: Places
    sums: Array
    max_degrees: Array

    def merged(self) -> _SliceSums:
        """Adds up the rows of each slice."""
        is_sliced = self.slices.keys is not None or self.slices.windows is not None
        numbers = numbered([self.slices.slices()], worth_compiling=False)[1] if is_sliced else 0 * self.max_degrees
        order = order_by(numbers, len(numbers))
        starts = np.flatnonzero(starts_run(numbers[order]))
        sums = np.add.reduceat(self.sums[order], starts)
        max_degrees = np.maximum.reduceat(self.max_degrees[order], starts)
        return _SliceSums(self.slices.take(order[starts]), sums, max_degrees)


def graph_features(graph: Graph, owner: Owner, vertices: VertexTable | None) -> Table:
    form, weights, is_weighted = graph.places, graph.census.weights, graph.provenance.weighting is not None
    tasks = graph.shards if form.is_sliced else 1
    strengths = Digits.exact(weights.last_bit, weights.largest * graph.census.max_degree)
    types = dict.fromkeys(("vertices", "edges", "wedges", "triangles"), COUNT)
    types |= dict.fromkeys(("transitivity", "average_clustering", "density"), REAL)
    schema = form.schema([], **types, max_degree=COUNT, **({"total_weight": REAL} if is_weighted else {}))
    flow, read = _totals(
        vertices.joined(graph, owner) if vertices else Joined(graph), [declared.STRENGTH] * is_weighted
    )

    def by_slice(messages: Iterator[Message]) -> Iterator[Message]:
        for totals in read(messages):
            degrees, clustering = totals.degrees, _CLUSTERING.of(declared.clustering(totals))
            counts = np.ones_like(degrees), degrees, pair_count(degrees), totals.triangles
            sums = np.column_stack([*counts, clustering, strengths.of(totals[declared.STRENGTH][0])])
            own = _SliceSums(totals.places._replace(ids=None), sums, degrees).merged()
            homes = keys.shards_of_keys(own.slices.slices().keys(0), tasks) if form.is_sliced else np.zeros(1, int)
            for task, at in positions_in_pieces(homes, tasks, thresholds.current.message_items):
                yield Message(task, "sums", _SliceSums(own.slices.take(at), own.sums[at], own.max_degrees[at]))

    def to_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        if parts := [message.data for message in messages]:
            places, *arrays = zip(*parts, strict=True)
            slices, sums, max_degrees = _SliceSums(Places.concatenate(places), *map(np.concatenate, arrays)).merged()
            count, ends, wedges, corners = sums.T[:4]
            clustering, strength = np.split(sums[:, 4:], [_CLUSTERING.places], 1)
            shares = share(corners, wedges), _CLUSTERING.total(clustering) / count, share(ends, count * (count - 1.0))
            columns = [count, ends // 2, wedges, corners // 3, *shares, max_degrees]
            yield from batches(
                [*form.slice_columns(slices), *columns, *[strengths.total(strength) / 2] * is_weighted], schema
            )

    return flow.map(by_slice).shuffle(tasks).table(to_rows, schema)
