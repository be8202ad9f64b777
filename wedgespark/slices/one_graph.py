"""All the slices as one graph of many components, for the tables. A vertex is a user's id in one slice.

Nothing is then done for each slice. Millions of small ones cost what their rows cost, and a giant one is divided among
the tasks as any graph is. A row of windows that overlap is an edge in each of them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Engine, released_on_error
from wedgespark.graph import building, doubts, opening
from wedgespark.graph.assembly import regrouped
from wedgespark.graph.graph import Graph
from wedgespark.graph.kept_rows import KeptRows, keep_rows
from wedgespark.kernels.arrays import Array, ranges, slices_by_weight
from wedgespark.kernels.ids.names import Names
from wedgespark.kernels.ids.places import PlaceForm, Places, key_numbers
from wedgespark.kernels.ids.windows import Windows
from wedgespark.reading.source import Source
from wedgespark.reading.values.carried import KEY, TIME
from wedgespark.reading.values.ids import Pairs
from wedgespark.reading.values.times import with_time_of_day
from wedgespark.slices.plan import times_in
from wedgespark.slices.windows import Slicing
from wedgespark.support import thresholds

_TIMES_SAMPLED = 256


class _Extent(NamedTuple):
    """What the driver learns of a batch of rows. Each list has a lowest and a highest value, or none."""

    rows: int
    ids: list[int]
    keys: list[int]
    times: list[Any]
    some_times: Array
    names: doubts.NameClues


def open_graph(
    engine: Engine,
    located: opening.Input,
    slicing: Slicing | None,
    partitions: int | None,
    *,
    counts_arcs: bool = False,
) -> Graph:
    if slicing is None:
        return opening.open_graph(engine, located, partitions, counts_arcs=counts_arcs)
    opening.check_partitions(partitions)
    source = located.rows_only("which has no times or keys")
    key_type = None if slicing.by is None else _key_type(source)
    has_numbered_keys = key_type is not None and pa.types.is_signed_integer(key_type)
    questions = doubts.Questions.about(source, source.rows_estimate() // thresholds.current.bulk_items + 1)
    note = partial(_extent_of, questions=questions, has_numbered_keys=has_numbered_keys)
    rows = keep_rows(source, note, partial(with_time_of_day, zone=slicing.clocks))
    try:
        extents: list[_Extent] = list(filter(None, rows.notes))
        if not extents:
            building.check_not_empty(rows.provenance, is_allowed=source.options.allow_empty)
        times = [Fraction(str(time)) for extent in extents for time in extent.times]
        windows = None if slicing.time is None else slicing.numbered((min(times), max(times)) if times else None)
        keys = _range_of([extent.keys for extent in extents]) if key_type is None or has_numbered_keys else None
        ids = None if rows.source.ids.has_names else _range_of([extent.ids for extent in extents])
        form = PlaceForm.fitting(rows.source.ids, key_type, windows, keys, ids)
        graph = building.build(engine, _edges(rows, form, extents, counts_arcs), partitions)
        with released_on_error(graph):
            rows.check_all_present()
    finally:
        rows.flow.release()
    return replace(graph, slices=form)


def _key_type(source: Source) -> pa.DataType:
    """Finds the type of the keys, which is text if the parts of the input differ."""
    kinds = {column.type for part in source.parts for column in part.layout.carried if column.flag == KEY}
    kind = kinds.pop() if len(kinds) == 1 else None
    kind = kind.value_type if kind is not None and pa.types.is_dictionary(kind) else kind
    return pa.string() if kind is None or str(kind) == "string_view" else getattr(kind, "storage_type", kind)


def _extent_of(pairs: Pairs, *, questions: doubts.Questions, has_numbered_keys: bool) -> _Extent | None:
    if not _is_in_slices(pairs):
        return None
    times = times_in(pairs.carried[TIME]) if TIME in pairs.carried else np.zeros(0)
    keys = key_numbers(Names.from_arrow(pairs.carried[KEY])).drop_null() if has_numbered_keys else []
    ids = [end for ids in (pairs.src, pairs.dst) if not isinstance(ids, Names) for end in _ends_of(ids)]
    some_times = times[:: -(-len(pairs) // _TIMES_SAMPLED)].copy()
    return _Extent(
        len(pairs), ids, _ends_of(np.asarray(keys)), _ends_of(times), some_times, questions.answered_for_rows(pairs)
    )


def _is_in_slices(pairs: Pairs) -> bool:
    """A vertex that the format declares has no time and no key, and so belongs to no slice."""
    return TIME in pairs.carried or KEY in pairs.carried


def _ends_of(values: Array) -> list[Any]:
    return [values.min().item(), values.max().item()] if len(values) else []


def _range_of(ends: Sequence[list[int]]) -> range:
    values = [value for own in ends for value in own] or [0]
    return range(min(values), max(values) + 1)


def _edges(rows: KeptRows, form: PlaceForm, extents: Sequence[_Extent], counts_arcs: bool) -> building.Edges:
    windows, read = form.windows, rows.provenance
    count = sum(extent.rows * (windows.holding(extent.some_times)[1].mean() if windows else 1) for extent in extents)
    # The names are judged as the user wrote them, and once for the whole input.
    of_names = doubts.about_names([extent.names for extent in extents], read.ids, "it is an end of {:,} rows")
    questions = replace(doubts.Questions.about(rows.source, 1), names_compared=0, suspect_names=None)
    provenance = replace(read, ids=form.packed_form, warnings=(*read.warnings, *of_names))
    return building.Edges(
        lambda pack: rows.pairs(lambda batches: pack(_in_slices(batches, form))),
        int(count),
        provenance,
        questions,
        counts_arcs,
    )


def _in_slices(batches: Iterable[Pairs], form: PlaceForm) -> Iterator[Pairs]:
    for batch in regrouped(filter(_is_in_slices, batches), thresholds.current.piece_items):
        for pairs, windows in _in_windows(batch, form.windows) if form.windows else [(batch, None)]:
            keys = Names.from_arrow(pairs.carried[KEY]) if KEY in pairs.carried else None
            src, dst = (form.packed(Places(ids, keys, windows)) for ids in (pairs.src, pairs.dst))
            yield replace(pairs.without(TIME, KEY), src=src, dst=dst)


def _in_windows(pairs: Pairs, windows: Windows) -> Iterator[tuple[Pairs, Array | None]]:
    """Repeats each row for every window that holds it, in pieces of bounded size."""
    (firsts, counts), pairs = windows.holding(times_in(pairs.carried[TIME])), pairs.without(TIME)
    if (counts == 1).all():
        yield pairs, firsts
        return
    for piece in slices_by_weight(counts, thresholds.current.piece_items):
        if len(rows := np.repeat(np.arange(piece.start, piece.stop), counts[piece])):
            yield pairs.take(rows), ranges(firsts[piece], counts[piece])
