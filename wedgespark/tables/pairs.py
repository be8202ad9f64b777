"""Scores for the rows of a user's table of pairs. A row goes to the task of its colours, and leaves from there."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from wedgespark.engines.base import Message, Table
from wedgespark.engines.owner import Owner
from wedgespark.errors import InputError
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import slices
from wedgespark.kernels.arrow_batches import batches
from wedgespark.kernels.pairs import scores
from wedgespark.kernels.pairs.sending import Selection
from wedgespark.reading.second_tables import SecondTable
from wedgespark.reading.values.carried import with_nulls
from wedgespark.support import thresholds
from wedgespark.tables import pair_exchange
from wedgespark.tables.listed_ids import KeptIds, regrouped


def pair_scores(graph: Graph, owner: Owner, pairs: SecondTable, *, side: str | None) -> tuple[Table, int]:
    """Returns the table, and its number of rows."""
    form, of_ends = graph.ids, pair_exchange.side_of(graph, side)
    columns = scores.columns(weighted=graph.provenance.weighting is not None)
    kept = KeptIds.of(pairs, graph, of_ends or 0, owner)
    own_fields = kept.own_fields()
    if taken := [name for name, _ in own_fields if name.lower() in (column.name for column in columns)]:
        raise InputError(f"{pairs.title} has a column {taken[0]!r}, which would be added. Rename or drop it.")
    schema = pa.schema([*own_fields, *((column.name, column.type) for column in columns)])
    selection = Selection(of_ends, ends=kept.slots)
    work = pair_exchange.survey(graph, selection, [kept])
    steps = work.entries + kept.rows * work.entries // max(work.ends, 1)
    _, shuffled, tasks_in = pair_exchange.exchanged(graph, selection, work, [kept], steps)
    frame = pairs.frame

    def to_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for task in tasks_in(messages):
            for part in regrouped(task.rest, thresholds.current.piece_items):
                scored, is_null = task.scored(*(task.numbers_of(ids, form) for ids in part.ids())), ~part.are_whole
                added = [with_nulls(column.formula(scored), is_null).cast(column.type) for column in columns]
                rows = pa.record_batch([*part.own_columns, *added], schema.names)
                yield from (rows[piece] for piece in slices(rows.num_rows, thresholds.current.cache_items))

    if frame is not None and graph.engine.fetcher is not None:  # Arrow's schema cannot say all that Spark's does.
        own = graph.engine.fetcher.columns(frame, range(len(pairs.types) - len(own_fields), len(pairs.types)))
        return shuffled.table(to_rows, schema, like=own), kept.rows
    return shuffled.table(
        lambda messages: (own for rows in to_rows(messages) for own in batches(rows.columns, schema)), schema
    ), kept.rows
