"""The vertices that are most like each vertex, or all the pairs that have a common neighbour.

Each task of the exchange keeps a source's best among its own colours, and a further shuffle merges those.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Message, Table
from wedgespark.engines.owner import Owner
from wedgespark.errors import InputError
from wedgespark.graph import sizing
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, distinct, joined, narrowed, offsets_of, positions_in_pieces, renumbered
from wedgespark.kernels.arrow_batches import batches
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.form import IdForm, order_of_ids
from wedgespark.kernels.ids.names import to_arrow
from wedgespark.kernels.pairs import plain, scores
from wedgespark.kernels.pairs.scores import Scored
from wedgespark.kernels.pairs.sending import Selection
from wedgespark.kernels.pairs.task import PairTask, Wanted
from wedgespark.kernels.shards.view import Vertices
from wedgespark.measures.counting import shuffles
from wedgespark.measures.options import whole_number
from wedgespark.reading.second_tables import SecondTable
from wedgespark.support import thresholds
from wedgespark.support.progress import log, warn
from wedgespark.tables import pair_exchange
from wedgespark.tables.listed_ids import SOURCES, KeptIds
from wedgespark.tables.pair_exchange import Work

_MOST_HUBS_NAMED = 10_000
_EDGES_PER_CANDIDATE = 3  # Merging a candidate takes the memory that so many edges take in a shard.


def checked(top: Any, score: Any, min_common: Any, unlinked: Any, hub_degree: Any) -> Wanted:
    """Checks a user's options, before the graph is read."""
    rankings = {column.name: column for column in scores.COLUMNS if column.kind is not None}
    if score not in rankings:
        raise InputError(f"--score must be one of {', '.join(rankings)}, not {score!r}.")
    top = None if top is None else whole_number("top", top)
    hub_degree = None if hub_degree in (None, "none") else whole_number("hub_degree", hub_degree)
    return Wanted(top, rankings[score], whole_number("min_common", min_common), bool(unlinked), hub_degree)


def similar_vertices(
    graph: Graph,
    owner: Owner,
    wanted: Wanted,
    *,
    sources: SecondTable | None,
    exclude: SecondTable | None,
    side: str | None,
) -> Table:
    form, of_ends = graph.ids, pair_exchange.side_of(graph, side)
    columns = scores.columns(weighted=graph.provenance.weighting is not None)
    if wanted.score not in columns:
        raise InputError(f"--score {wanted.score.name} needs --weight or --count-rows.")
    if wanted.unlinked and form.two_mode:
        raise InputError("--unlinked does not apply to a two-mode graph: no two vertices of one side are linked.")
    of_sources, excluded = (
        KeptIds.of(table, graph, of_ends or 0, owner) if table else None for table in (sources, exclude)
    )
    tables = list(filter(None, [of_sources, excluded]))
    selection = Selection(
        of_ends, sources=of_sources.slots if of_sources else None, hubs=_largest_hubs(graph, wanted.hub_degree)
    )
    work = pair_exchange.survey(graph, selection, tables, wanted.hub_degree)
    rows = _announce(work, wanted, of_sources.rows if of_sources else None)
    grid, shuffled, tasks_in = pair_exchange.exchanged(graph, selection, work, tables, work.steps)
    ranks = {"rank": pa.int64()} if wanted.top else {}
    schema = form.schema(["src", "dst"], **ranks, **{column.name: column.type for column in columns})
    has_sources = sources is not None

    def all_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for task in filter(lambda task: len(task.ends), tasks_in(messages)):
            ids = form.columns(task.ends.ids)
            order = None if has_sources else order_of_ids(ids)
            for src, dst, scored in _found(task, form, wanted, has_sources):
                if order is not None:
                    is_turned = order[src] > order[dst]
                    src, dst = np.where(is_turned, dst, src), np.where(is_turned, src, dst)
                    scored = scored._replace(src_degrees=task.ends.degrees[src], dst_degrees=task.ends.degrees[dst])
                yield from batches([*_named(ids, src, dst), *(column.formula(scored) for column in columns)], schema)

    if wanted.top is None:
        return shuffled.table(all_rows, schema)
    homes = sizing.shard_count(_EDGES_PER_CANDIDATE * min(rows * grid.colours, work.steps), graph.engine)

    def send_best(messages: Iterator[Message]) -> Iterator[Message]:
        for task in tasks_in(messages):
            for src, dst, scored in _found(task, form, wanted, has_sources):
                own_homes = keys.shards_of_keys(task.ends.keys[src], homes)
                for home, at in positions_in_pieces(own_homes, homes, thresholds.current.message_items):
                    yield shuffles.message(home, _Candidates.of(task.ends, src[at], dst[at], scored.take(at)))

    def best_rows(messages: Iterator[Message]) -> Iterator[pa.RecordBatch]:
        for parts in filter(None, (list(received) for _, received in shuffles.by_task(messages))):
            vertices, src, dst, scored = _Candidates.joined(parts)
            assert wanted.top is not None
            at, places = plain.best(
                vertices.keys[src], wanted.score.formula(scored) * 1.0, scored.common, vertices.keys[dst], wanted.top
            )
            named, scored = _named(form.columns(vertices.ids), src[at], dst[at]), scored.take(at)
            yield from batches([*named, places, *(column.formula(scored) for column in columns)], schema)

    return shuffles.sent_home(graph, shuffled.map(send_best), homes).table(best_rows, schema)


def _largest_hubs(graph: Graph, hub_degree: int | None) -> Array | None:
    """Finds the keys of the hubs, or of only the largest if they are too many for the driver."""
    lowest = max(hub_degree or graph.census.max_degree, 2 * graph.census.edges // _MOST_HUBS_NAMED)
    if graph.census.max_degree <= lowest:
        return None
    with graph.engine.stage("find the hubs"):
        found = graph.ask(lambda view, _: view.shard.vertex_keys(np.flatnonzero(view.shard.degrees > lowest)))
    return np.concatenate(list(found.values()))


def _announce(work: Work, wanted: Wanted, sources: int | None) -> int:
    """Says how much work there is, and returns the most rows that it can make, unless those are too many."""
    starts = work.ends if sources is None else min(sources, work.ends)
    rows = min(work.steps, work.wedges // wanted.min_common, starts * min(wanted.top or work.ends, work.ends))
    rows //= 2 if wanted.top is None and sources is None else 1
    log.info("similar: walking %s wedges, for at most %s rows", f"{work.steps:,}", f"{rows:,}")
    if rows > thresholds.current.most_similar_rows:
        raise InputError(
            f"the result could have {rows:,} rows, and the limit is {thresholds.current.most_similar_rows:,}. "
            "Raise --min-common, keep fewer with --top, or lower --hub-degree."
        )
    if work.hubs:
        warn(
            f"{work.hubs:,} {'vertex has' if work.hubs == 1 else 'vertices have'} more than {wanted.hub_degree:,} "
            "neighbours, and a pair that shares only such hubs is not found. They still count in the scores of other "
            "pairs. Raise --hub-degree, or pass none, to find those pairs too."
        )
    return rows


def _found(task: PairTask, form: IdForm, wanted: Wanted, has_sources: bool) -> Iterator[tuple[Array, Array, Scored]]:
    sources, excluded, barred = list[Array](), list[Array](), [np.zeros((2, 0), np.int64)]
    for part in task.rest:
        numbers = np.array([task.numbers_of(ids, form) for ids in part.ids()])
        known = numbers[:, (numbers < len(task.ends)).all(axis=0)]
        if part.ends == 2:
            barred.append(known)
        else:
            (sources if part.title == SOURCES else excluded).append(known[0])
    chosen = distinct(joined(sources, np.int64)) if has_sources else None
    return task.similar(wanted, chosen, joined(excluded, np.int64), np.hstack(barred))


def _named(ids: Sequence[pa.Array], src: Array, dst: Array) -> list[pa.Array]:
    return [column.take(end) for end in map(to_arrow, (src, dst)) for column in ids]


class _Candidates(NamedTuple):
    """Some sources' best pairs from one task. The ends are positions among the vertices, which hold their degrees."""

    vertices: Vertices
    src: Array
    dst: Array
    linked: Array
    common: Array
    sums: Array

    @classmethod
    def of(cls, ends: Vertices, src: Array, dst: Array, scored: Scored) -> _Candidates:
        used, places = renumbered(np.append(src, dst))
        src, dst = np.split(places, 2)
        return cls(ends.take(used).compact(), src, dst, scored.linked, narrowed(scored.common), scored.sums)

    @staticmethod
    def joined(parts: Sequence[_Candidates]) -> tuple[Vertices, Array, Array, Scored]:
        vertices = Vertices.concatenate([part.vertices for part in parts])
        firsts = offsets_of(np.array([len(part.vertices) for part in parts]))
        src, dst, linked, common, sums = map(np.concatenate, zip(*(part[1:] for part in parts), strict=True))
        shifts = np.repeat(firsts[:-1], [len(part.src) for part in parts])
        src, dst = src + shifts, dst + shifts
        return vertices, src, dst, Scored(linked, vertices.degrees[src], vertices.degrees[dst], common, sums)
