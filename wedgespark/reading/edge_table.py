"""An input as an ordinary table of `src` and `dst`, for `read_edges`."""

from __future__ import annotations

import weakref
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import pyarrow as pa

from wedgespark.engines.base import Flow, Message, Table
from wedgespark.errors import InputError
from wedgespark.kernels.arrow_batches import batches
from wedgespark.kernels.ids.form import IdForm
from wedgespark.reading.descriptions.options import Request
from wedgespark.reading.fetching.parsing import REPORT
from wedgespark.reading.outcome import verdict
from wedgespark.reading.source import Source, keep_flow, read_until_sound
from wedgespark.reading.values.ids import Pairs
from wedgespark.support.progress import log

_sources: dict[int, Source] = {}


def source_behind(table: Table) -> Source | None:
    """Returns the input of a table that `edge_table` made. Reading that is faster, and keeps its isolated vertices."""
    return _sources.get(id(table))


def edge_table(source: Source) -> Table:
    by_lines, is_eager = replace(source, by_lines=True), source.engine.name == "numpy"

    def read(attempt: Source) -> tuple[Flow, list[Message]]:
        flow = attempt.flow(_wrap)
        return keep_flow(flow) if is_eager else (flow, flow.select({REPORT}).collect())

    if is_eager or any(part.layout.needs_whole_file or part.layout.is_sequential for part in source.parts):
        # A lazy table sees one task's rows at a time, so what needs them all is checked now.
        with source.engine.stage("check the input"):
            reading = read_until_sound(by_lines, read)
        flow, warnings = reading.kept, reading.source.accept(reading.report)
        source = replace(reading.source, by_lines=False, parsed=flow if is_eager else None)
    else:
        flow, warnings = by_lines.flow(_wrap), by_lines.accept(None)
    for warning in warnings:
        log.warning("%s", warning)
    weight = {"weight": pa.float64()} if source.options.weight is not None else {}
    schema = source.ids.schema(["src", "dst"], **weight)
    table = flow.table(partial(_to_rows, form=source.ids, schema=schema), schema)
    _sources[id(table)] = source
    weakref.finalize(table, _sources.pop, id(table))
    return table


def _wrap(batches: Iterable[Pairs]) -> Iterator[Message]:
    return (Message(0, "pairs", pairs) for pairs in batches)


def _to_rows(messages: Iterator[Message], *, form: IdForm, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    for message in messages:
        if message.name != REPORT:
            pairs = message.data
            if not pairs.are_rows:
                continue
            for ends in [(pairs.src, pairs.dst), (pairs.dst, pairs.src)][: 1 + pairs.mutual]:
                columns = [column for ids in ends for column in form.columns(ids)]
                yield from batches([*columns, *pairs.carried.values()], schema)
        elif message.data.problem is not None:
            raise InputError(verdict.describe(message.data.problem, None, Request()))
        elif message.data.needs_order:
            path = min(message.data.needs_order)
            raise InputError(f"some lines of {path} depend on others. Pass the path itself to analyze or prepare.")
        elif message.data.overflowed:
            raise InputError("an id lies beyond 64 signed bits. Read the edges with id_type='string'.")
