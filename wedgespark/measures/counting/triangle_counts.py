"""Every triangle of a graph, tallied or listed, by one more shuffle. `kernels/counting/exchange.py` has the method."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Message, Table
from wedgespark.graph.graph import Graph
from wedgespark.kernels.classes import Classes
from wedgespark.kernels.counting import closing
from wedgespark.kernels.counting.counter import TriangleCounter
from wedgespark.kernels.counting.exchange import Cargo
from wedgespark.kernels.counting.loops import Loops, loops
from wedgespark.kernels.counting.receiving import Receiver
from wedgespark.kernels.directed import triangle_types
from wedgespark.kernels.shards.view import Vertices
from wedgespark.kernels.tallies import Triangles, TriangleTally
from wedgespark.measures import table_columns
from wedgespark.measures.counting import shuffles
from wedgespark.support import thresholds
from wedgespark.support.progress import warn


def tally_triangles(graph: Graph, classifications: Sequence[Classes], *, directed: bool = False) -> TriangleTally:
    # With a single class, two of each triangle's corners are repeats, and the loops need not look.
    divided = [classes for classes in classifications if classes.count > 1] or classifications[:1]

    def tally_task(receiver: Receiver, own_loops: Loops) -> Iterator[Message]:
        tally = TriangleTally(classifications)
        counter = TriangleCounter(receiver, own_loops, classifications=divided, by_links=directed)
        for corners in counter.corners():
            tally.add_corners(corners.vertices, corners.counts[:, 0])
        by_links = counter.by_links if directed else np.array([counter.on_edges.sum(dtype=np.int64)])
        tally.add_totals(by_links, counter.by_ratio, dict(zip(divided, counter.repeats, strict=True)))
        yield shuffles.message(0, shuffles.TaskResult(tally, own_loops.name))

    def added(messages: Iterator[Message]) -> Iterator[Message]:
        by_loops: dict[str, TriangleTally] = {}
        for result in (message.data for message in messages):
            by_loops.setdefault(result.loops, TriangleTally(classifications)).merge(result.value)
        return (shuffles.message(0, shuffles.TaskResult(tally, name)) for name, tally in by_loops.items())

    total, grid = TriangleTally(classifications), shuffles.grid_of(graph)
    tallies = shuffles.counted(graph, grid, Cargo(links=directed), tally_task)
    if grid.tasks * sum(classes.count for classes in classifications) > thresholds.current.most_classes_collected:
        tallies = tallies.shuffle(1).map(added)
    for tally in shuffles.collected(graph, "enumerate triangles", tallies, shuffles.wedges_to_check(graph)):
        total.merge(tally)
    return total


def all_triangles(graph: Graph, *, directed: bool) -> Table:
    if not graph.may_have_triangles:
        warn("the graph has no triangles, so the table is empty")
    form, schema = graph.ids, table_columns.triangle_schema(graph.ids, directed=directed)

    def to_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for receiver in shuffles.receivers(messages):
            for found in _listed(receiver):
                yield from table_columns.triangle_batches(found, form, schema)

    return shuffles.exchanged(graph, shuffles.grid_of(graph), Cargo(links=directed, names=True)).table(to_rows, schema)


def _listed(receiver: Receiver) -> Iterator[Triangles]:
    for arrival in receiver.arrivals(loops(False)):
        everyone = Vertices.concatenate([receiver.vertices, arrival.owners])
        for closed in closing.triangles(receiver.edges, arrival.batch):
            u, v, w = closed.corners(arrival.batch)
            types = triangle_types(closed.links(receiver.edges, arrival.batch))
            yield Triangles(everyone, [u + len(receiver.vertices), v, w], types)
