"""The four stages as tables in the user's ids: degrees, centres, wedges, closure.

They use the draws, kernels and joins that the measures use, which skip only the turning of keys
into rows and back.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from wedgespark.engines.base import Table
from wedgespark.errors import InputError
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array, positions_by
from wedgespark.kernels.arrow_batches import batches, plain
from wedgespark.kernels.directed import ABSENT, IN, MUTUAL, OUT
from wedgespark.kernels.ids import binary, keys, sides
from wedgespark.kernels.ids.names import Names, to_arrow, to_numpy
from wedgespark.kernels.sampling.strata import Drawn, random_wedges
from wedgespark.kernels.shards.view import ShardView
from wedgespark.measures import passes
from wedgespark.measures.populations import all_centers
from wedgespark.stats.randomness import Stream

_DIRECTED_DEGREES = {"in_degree": IN, "out_degree": OUT, "mutual_degree": MUTUAL}


def degrees(graph: Graph, *, directed: bool) -> Table:
    links = _DIRECTED_DEGREES if directed else {}
    strength = {} if graph.provenance.weighting is None else {"strength": pa.float64()}
    form = graph.ids
    schema = graph.ids.schema(["id"], degree=pa.int64(), **dict.fromkeys(links, pa.int64()), **strength)

    def to_rows(index: int, view: ShardView, _: None) -> Iterator[pa.RecordBatch]:
        by_link = [view.lists(link=link).sizes for link in links.values()]
        by_link += [view.shard.strengths] if strength else []
        everyone = view.vertices(np.arange(len(view.shard.degrees)))
        return batches([*form.columns(everyone.ids), everyone.degrees, *by_link], schema)

    return graph.table(to_rows, schema, names=True)


def sample_centers(graph: Graph, samples: int, *, seed: int, weight: str) -> pa.Table:
    everyone = all_centers(graph.census)
    if weight not in ("wedges", "uniform"):
        raise InputError(f"weight must be 'wedges' or 'uniform', not {weight!r}.")
    if not graph.census.vertices:
        return graph.ids.schema(["center"]).empty_table()
    if not everyone.wedges:
        raise InputError("the graph has no wedges to sample: no vertex has two neighbours.")
    stratum = everyone.by_wedge if weight == "wedges" else everyone.by_vertex
    passes.count_strata(graph, [stratum.numbering])
    stream = Stream(seed, "centres", weight)
    draws = np.sort(stream.below(passes.population(graph, stratum), samples))
    routed = passes.route(graph, stratum, draws, np.zeros(samples, np.uint64) if weight == "uniform" else None)
    centers = passes.run(graph, passes.drawing(graph, {stratum.numbering: [routed]}))[0].center
    return _ids(graph, "center", centers[stream.permutation(samples)])


def generate_wedges(graph: Graph, centers: pa.Table, *, seed: int) -> pa.Table:
    center_keys = _keys(graph, centers, "center")
    words = np.empty(len(center_keys), np.uint64)
    # The wedges must not depend on the order of the rows.
    words[np.argsort(center_keys, kind="stable")] = Stream(seed, "wedges").words(len(words))
    places = dict(positions_by(keys.shards_of_keys(center_keys, graph.shards), graph.shards))
    with graph.engine.stage("draw wedges"):
        answers = graph.ask(_wedges_at, {shard: (center_keys[at], words[at]) for shard, at in places.items()})
    parts = []
    for shard, at in places.items():
        answer = answers.get(shard, 0)
        if isinstance(answer, int):
            center = centers.column("center")[int(at[answer])].as_py()
            raise InputError(f"{center!r} cannot be a centre: it is not a vertex with two or more neighbours.")
        parts.append((at, answer))
    wedges = passes.gather(graph, len(words), parts)
    ends = _ids(graph, "left", np.concatenate([wedges.left, wedges.right]))
    names = graph.ids.schema(["left", "right"]).names
    result = _without(centers, *names)
    for name, column in zip(names, [*ends[: len(words)].columns, *ends[len(words) :].columns], strict=True):
        result = result.append_column(name, column)
    return result


def check_closure(graph: Graph, wedges: pa.Table) -> pa.Table:
    wedges = _without(wedges, "closed")
    wedges = pa.table(list(map(plain, wedges.columns)), wedges.column_names)
    left, right = _keys(graph, wedges, "left"), _keys(graph, wedges, "right")
    places = dict(positions_by(keys.shards_of_keys(left, graph.shards), graph.shards))
    is_closed = np.zeros(len(left), bool)
    with graph.engine.stage("check closure"):
        requests = {shard: (left[at], right[at]) for shard, at in places.items()}
        for shard, links in graph.ask(lambda view, ends: view.shard.links_between(*ends), requests).items():
            is_closed[places[shard]] = links != ABSENT
    return wedges.append_column("closed", to_arrow(is_closed.view(np.uint8)).cast(pa.bool_()))


def _wedges_at(view: ShardView, request: tuple[Array, Array]) -> Drawn | int:
    """Returns the wedges, or the position of a centre that has none."""
    centers = view.shard.find_vertices(request[0])
    unfit = np.flatnonzero((centers < 0) | (view.shard.degrees[centers] < 2))
    return int(unfit[0]) if len(unfit) else random_wedges(view, centers, request[1]).compact()


def _without(table: pa.Table, *names: str) -> pa.Table:
    return table.select([at for at, name in enumerate(table.column_names) if name not in names])


def _ids(graph: Graph, name: str, corners: Array) -> pa.Table:
    schema, vertex_keys = graph.ids.schema([name]), keys.expand(corners)
    if not len(vertex_keys):
        return schema.empty_table()
    ids = passes.describe(graph, vertex_keys).ids if graph.ids.has_names else keys.ids_of_keys(vertex_keys)
    return pa.Table.from_batches(batches(graph.ids.columns(ids), schema), schema)


def _column(table: pa.Table, name: str) -> pa.Array:
    if name not in table.column_names:
        raise InputError(f"the table needs a column {name!r}; it has {', '.join(table.column_names)}.")
    column = plain(table.column(name)).combine_chunks()
    if column.null_count:
        raise InputError(f"the column {name!r} has {column.null_count:,} missing values.")
    return column


def _keys(graph: Graph, table: pa.Table, name: str) -> Array:
    column, form = _column(table, name), graph.ids
    try:
        column = binary.as_hex(column) if form.binary else column
        ids = Names.from_arrow(column) if form.has_names else to_numpy(column.cast(pa.int64()), np.int64)
    except pa.ArrowException as error:
        raise InputError(f"the column {name!r} does not hold ids like the graph's: {error}") from None
    if form.folded and isinstance(ids, Names):
        ids = ids.folded()
    if form.two_mode:
        given = _column(table, sides.side_column(name)).cast(pa.string()).dictionary_encode()
        if not set(given.dictionary.to_pylist()) <= set(sides.SIDE_NAMES):
            raise InputError(f"the column {sides.side_column(name)!r} must hold only 'left' and 'right'.")
        side_of = np.array([sides.SIDE_NAMES.index(side) for side in given.dictionary.to_pylist()], np.int64)
        ids = sides.marked(ids, side_of[to_numpy(given.indices, np.int32)])
    return form.keys_of(ids)
