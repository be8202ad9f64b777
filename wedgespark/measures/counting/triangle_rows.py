"""A row for every triangle."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from wedgespark.engines.base import Message, Table
from wedgespark.graph.graph import Graph
from wedgespark.kernels.counting.consumers import TriangleLister
from wedgespark.kernels.counting.exchange import LINK, Cargo
from wedgespark.measures import table_columns
from wedgespark.measures.counting.enumeration import Enumeration, Want
from wedgespark.support.progress import warn


def all_triangles(graph: Graph, *, directed: bool) -> Table:
    if not graph.may_have_triangles:
        warn("the graph has no triangles, so the table is empty")
    form, schema = graph.ids, table_columns.triangle_schema(graph.ids, directed=directed)
    cargo = Cargo(frozenset([LINK] if directed else []), names=True)
    shuffled, listed = Enumeration(graph, [Want(TriangleLister, cargo)]).exchanged()

    def to_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        return (rows for found in listed(messages) for rows in table_columns.triangle_batches(found.data, form, schema))

    return shuffled.table(to_rows, schema)
