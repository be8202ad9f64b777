"""Rows for the user's tables, which carry the user's own ids."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrow_batches import batches, id_columns, id_schema, side_column
from wedgespark.kernels.directed import TRIANGLE_TYPES
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.names import to_arrow
from wedgespark.kernels.shards.view import Vertices
from wedgespark.kernels.tallies import Triangles


def schema_of(graph: Graph, id_names: Sequence[str], **others: pa.DataType) -> pa.Schema:
    return id_schema(id_names, has_names=graph.has_names, two_mode=graph.provenance.two_mode, **others)


def triangle_schema(graph: Graph, *, directed: bool) -> pa.Schema:
    degrees = dict.fromkeys(("degree_a", "degree_b", "degree_c"), pa.int64())
    return schema_of(graph, ["a", "b", "c"], **degrees, **({"type": pa.string()} if directed else {}))


def ids_of(vertices: Vertices, schema: pa.Schema) -> list[pa.Array]:
    """One column, or two if the schema has sides."""
    two_mode = schema.names[1:2] == [side_column(schema.names[0])]
    return id_columns(keys.ids_of_keys(vertices.keys) if vertices.names is None else vertices.names, two_mode=two_mode)


def triangle_batches(found: Triangles, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    corners = [found.vertices.take(corner) for corner in found.corners]
    columns = [
        *(column for corner in corners for column in ids_of(corner, schema)),
        *(corner.degrees for corner in corners),
    ]
    if "type" in schema.names:
        columns.append(pa.array(list(TRIANGLE_TYPES)).take(to_arrow(found.types)))
    return batches(columns, schema)
