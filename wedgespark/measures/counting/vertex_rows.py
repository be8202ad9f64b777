"""A row for every vertex. The tasks of the exchange send their counts to each corner's shard, in a further shuffle."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Message, Table
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, narrowed, pair_count, positions_by, slices
from wedgespark.kernels.arrow_batches import batches
from wedgespark.kernels.counting import exchange
from wedgespark.kernels.counting.counter import TriangleCounter
from wedgespark.kernels.counting.loops import Loops
from wedgespark.kernels.counting.receiving import Receiver
from wedgespark.kernels.directed import MUTUAL
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.shards.view import ShardView, Vertices
from wedgespark.measures.counting import shuffles


class HomeVertices(NamedTuple):
    """Some of a shard's vertices, sent to the task that makes its rows."""

    vertices: Vertices
    mutual_degrees: Array


class VertexCounts(NamedTuple):
    keys: Array
    counts: Array  # These have the columns of `counter.Corners`.


def vertex_clustering(graph: Graph, *, directed: bool = False) -> Table:
    columns = {"degree": pa.int64(), "triangles": pa.int64(), "clustering": pa.float64()}
    if directed:
        columns |= {"directed_clustering": pa.float64(), "ldbc_clustering": pa.float64(), "cycles": pa.int64()}
    schema, count = graph.ids.schema(["id"], **columns), partial(_count, shards=graph.shards, directed=directed)
    counts = shuffles.counted(graph, shuffles.grid_of(graph), exchange.Cargo(links=directed), count)
    everything = counts.union(shuffles.sent(graph, partial(_describe, directed=directed), names=True))
    return shuffles.sent_home(graph, everything).table(partial(_rows, form=graph.ids, schema=schema), schema)


def _describe(index: int, view: ShardView, *, directed: bool) -> Iterator[Message]:
    mutual_degrees = view.lists(link=MUTUAL).sizes if directed else np.zeros(0)
    for piece in slices(len(view.shard.degrees), exchange.MESSAGE_ENTRIES):
        vertices = view.vertices(np.arange(piece.start, piece.stop)).compact()
        yield shuffles.message(index, HomeVertices(vertices, mutual_degrees[piece]))


def _count(receiver: Receiver, loops: Loops, *, shards: int, directed: bool) -> Iterator[Message]:
    for vertices, counts in TriangleCounter(receiver, loops, weighted=directed).corners():
        for home, at in positions_by(keys.shards_of_keys(vertices.keys, shards), shards):
            for sent in (at[piece] for piece in slices(len(at), exchange.MESSAGE_ENTRIES)):
                yield shuffles.message(home, VertexCounts(keys.compact(vertices.keys[sent]), narrowed(counts[sent])), 1)


def _rows(messages: Iterator[Message], *, form: IdForm, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    is_directed = "cycles" in schema.names
    for received in shuffles.by_task(messages):
        home, replies = shuffles.leading(HomeVertices, received)
        if not home:
            continue
        vertices = Vertices.concatenate([part.vertices for part in home])
        numbers, totals = keys.KeyNumbers(vertices.keys), np.zeros((len(vertices), 4 if is_directed else 1), np.int64)
        for reply in replies:
            totals[numbers.of(reply.keys)] += reply.counts.astype(np.int64)
        degrees, (triangles, *weighted) = vertices.degrees.astype(np.int64), totals.T
        columns = [degrees, triangles, triangles / np.maximum(pair_count(degrees), 1)]
        if is_directed:
            columns += _directed_columns(degrees, np.concatenate([part.mutual_degrees for part in home]), *weighted)
        yield from batches([*form.columns(vertices.ids), *columns], schema)


def _directed_columns(
    degrees: Array, mutual: Array, triangles: Array, opposite_arcs: Array, cycles: Array
) -> list[Array]:
    """Returns fagiolo's clustering, LDBC's clustering, and the 3-cycles."""
    possible = 2 * (pair_count(degrees + mutual) - mutual)
    return [triangles / np.maximum(possible, 1), opposite_arcs / np.maximum(2 * pair_count(degrees), 1), cycles]
