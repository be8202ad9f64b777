"""A row for every vertex."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from wedgespark.engines.base import Message, Table
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrow_batches import batches
from wedgespark.measures.counting import shuffles
from wedgespark.measures.counting.vertex_columns import COLUMNS, DIRECTED, QUADS, SIGNED, WEIGHTS
from wedgespark.measures.counting.vertex_counts import VertexCounting


def vertex_clustering(graph: Graph, *, directed: bool = False, quads: bool | None = None) -> Table:
    form, weighting = graph.ids, graph.provenance.weighting
    facts = {DIRECTED: directed, WEIGHTS: weighting, SIGNED: weighting and weighting.signed}
    facts[QUADS] = form.two_mode if quads is None else quads
    columns = [column for column in COLUMNS if all(facts[condition] for condition in column.conditions)]
    schema = form.schema(["id"], **{column.name: column.type for column in columns})
    counting = VertexCounting.of(graph, [wanted for column in columns for wanted in column.needs])

    def to_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for totals in (totals for _, received in shuffles.by_task(messages) for totals in counting.totals(received)):
            yield from batches([*form.columns(totals.ids), *(column.formula(totals) for column in columns)], schema)

    return counting.flow(graph).table(to_rows, schema)
