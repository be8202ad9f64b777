"""What the driver holds already: tables, and members of archives. It is broadcast in parts, one for each task."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from wedgespark.engines.base import Engine, Flow, Shared
from wedgespark.kernels.arrow_batches import compact_parts
from wedgespark.reading.descriptions.format import Part
from wedgespark.reading.descriptions.layout import Layout
from wedgespark.reading.fetching.direct import Split
from wedgespark.reading.fetching.parsing import Consumer, parse_batches
from wedgespark.reading.outcome.report import Report
from wedgespark.reading.values.ids import Pairs
from wedgespark.support import thresholds


def flows(engine: Engine, parts: Sequence[Part], consume: Consumer) -> list[Flow]:
    layouts, values = list[Layout](), []
    bytes_per_task = thresholds.current.memory_bytes_per_task
    for part in parts:
        for value in [part.storage] if part.table is None else compact_parts(part.table, bytes_per_task):
            layouts.append(part.layout)
            values.append(value)
    shared = engine.share(dict(enumerate(values)))
    tasks = [partial(consume, partial(_read, shared, number, layout)) for number, layout in enumerate(layouts)]
    return [engine.run(tasks)] if tasks else []


def _read(shared: Shared, number: int, layout: Layout, report: Report) -> Iterator[Pairs]:
    value = shared.get(number)
    if hasattr(value, "to_batches"):
        return parse_batches(value.to_batches(), layout, report)
    return Split(value, layout, 0, layout.size).pairs(report)
