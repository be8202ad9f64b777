"""The shuffle that brings each pair's common neighbours to one task. `kernels/pairs/sending.py` has the method."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wedgespark.engines.base import Flow, Message, union_of
from wedgespark.errors import InputError
from wedgespark.graph import sizing
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import exact_sum
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.ids.sides import SIDE_NAMES
from wedgespark.kernels.pairs import sending
from wedgespark.kernels.pairs.sending import Ends, Selection
from wedgespark.kernels.pairs.task import PairTask
from wedgespark.kernels.shards.view import ShardView
from wedgespark.measures.counting import shuffles
from wedgespark.support.progress import warn
from wedgespark.tables.listed_ids import KeptIds

_ENDS, _LISTS, _LISTED = range(3)  # They arrive in this order.
_BYTES_PER_ENTRY, _BYTES_PER_WEIGHT, _BYTES_PER_END = 20, 24, 160  # A task's peak memory for each that it holds.
_NUMPY_IS_SLOWER = 4  # A step of NumPy's takes so many times as long here as in counting triangles.


class Work(NamedTuple):
    """What the selected vertices come to."""

    ends: int
    entries: int
    hubs: int  # So many middles propose no pair.
    steps: int  # These are the wedges from a source through a middle that proposes.
    wedges: int  # These include those through hubs.


def side_of(graph: Graph, side: str | None) -> int | None:
    if side not in (None, *SIDE_NAMES):
        raise InputError(f"--side must be left or right, not {side!r}.")
    if side == "right" and not graph.ids.two_mode:
        raise InputError("--side right needs a two-mode graph. Pass --two-mode if the columns hold two kinds of thing.")
    return SIDE_NAMES.index(side or "left") if graph.ids.two_mode else None


def survey(graph: Graph, selection: Selection, tables: Sequence[KeptIds], hub_degree: int | None = None) -> Work:
    """Measures the work in one pass, which also shows whether the tables' ids are those of the graph."""
    samples = [table.sample for table in tables]

    def measure(view: ShardView, _: None) -> list[int]:
        shard = view.shard
        is_end = selection.ends_of(shard)
        sources = selection.sources_around(shard)
        degrees = shard.degrees.astype(np.int64)
        wedges, is_hub = sources * (degrees - 1), degrees > (hub_degree or np.inf)
        sizes = is_end.sum(), degrees[is_end].sum(), degrees[sources > 0].sum(), np.count_nonzero(wedges[is_hub])
        matched = [np.count_nonzero(shard.find_vertices(sample) >= 0) for sample in samples]
        return [*map(int, sizes), exact_sum(wedges[~is_hub]), exact_sum(wedges), *map(int, matched)]

    with graph.engine.stage("measure the work"):
        parts = graph.ask(measure, names=selection.side is not None).values()
    totals = map(sum, zip([0] * (6 + len(tables)), *parts, strict=True))
    ends, at_ends, at_middles, hubs, steps, wedges, *matched = totals
    for kept, count in zip(tables, matched, strict=True):
        role = "id" if "id" in kept.table.types else "src"
        for warning in kept.table.doubts_about_matches(role, graph.ids, count, len(kept.sample) * bool(parts)):
            warn(warning)
    return Work(ends, min(at_ends, at_middles), hubs, steps, wedges)


def exchanged(
    graph: Graph, selection: Selection, work: Work, tables: Sequence[KeptIds], steps: int
) -> tuple[Grid, Flow, Callable[[Iterator[Message]], Iterator[PairTask]]]:
    """Makes the grid, the shuffle, and the function that reads it. A task finds the tables' rows in its `rest`."""
    engine, weighted = graph.engine, graph.provenance.weighting is not None
    held = (_BYTES_PER_ENTRY + _BYTES_PER_WEIGHT * weighted) * work.entries + _BYTES_PER_END * work.ends
    cores = sizing.usable_cores(work.entries + steps // 100, engine)
    grid = Grid.fitting(lambda colours: held * min(2 / colours, 1) * sizing.bulk(engine), cores)
    compiles = shuffles.is_worth_compiling(_NUMPY_IS_SLOWER * steps)

    def send(_: int, view: ShardView) -> Iterator[Message]:
        for task, parcel in sending.parcels(view, grid, selection):
            yield shuffles.message(task, parcel, _ENDS if isinstance(parcel, Ends) else _LISTS)

    def tasks_in(messages: Iterator[Message]) -> Iterator[PairTask]:
        for task, received in shuffles.by_task(messages):
            yield PairTask(received, grid, task, weighted=weighted, compiles=compiles)

    flows = [shuffles.sent(graph, send, names=True), *(table.sent(grid, _LISTED) for table in tables)]
    return grid, union_of(flows).shuffle(grid.tasks, ordered=True), tasks_in
