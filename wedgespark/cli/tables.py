"""The commands that write a table."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from functools import partial
from operator import attrgetter

from wedgespark.cli.workspace import Workspace, workspace
from wedgespark.engines.base import Table
from wedgespark.errors import InputError
from wedgespark.graph.graph import Graph
from wedgespark.measures.counting import edge_rows, triangle_rows
from wedgespark.measures.counting import truss as peeling
from wedgespark.measures.options import TOP, checked_seed, whole_number
from wedgespark.measures.sampling import stages
from wedgespark.measures.sampling.uniform_triangles import sample_triangles
from wedgespark.output.table_parts import write_table
from wedgespark.slices.windows import Slicing
from wedgespark.support.progress import log
from wedgespark.tables import features as feature_tables
from wedgespark.tables import listed_ids
from wedgespark.tables.pairs import pair_scores
from wedgespark.tables.similar import checked, similar_vertices
from wedgespark.tables.vertex_table import VertexTable


def _write(space: Workspace, arguments: Namespace, table: Table, rows: int | None = None) -> int:
    """Returns the table's number of rows. If `rows` is given, a table with any other number is not published."""
    assert space.folder is not None
    written = write_table(space.engine, table, space.folder, arguments.output_format, rows)
    log.info("wrote %s: %s rows", space.folder.path, f"{written:,}")
    return written


def _table_command(
    arguments: Namespace, make: Callable[[Graph], Table], rows: Callable[[Graph], int], slicing: Slicing | None = None
) -> int:
    with workspace(arguments, slicing) as space:
        graph = space.open_graph()
        _write(space, arguments, make(graph), rows(graph))
    return 0


def degrees(arguments: Namespace) -> int:
    return _table_command(
        arguments, partial(stages.degrees, directed=arguments.directed), attrgetter("census.vertices")
    )


def wedges(arguments: Namespace) -> int:
    if arguments.samples is None:
        raise InputError("wedges needs --samples K.")
    samples, seed = whole_number("samples", arguments.samples), checked_seed(arguments.seed)

    def make(graph: Graph) -> Table:
        centers = stages.sample_centers(graph, samples, seed=seed, weight="wedges")
        return graph.engine.to_table(stages.check_closure(graph, stages.generate_wedges(graph, centers, seed=seed)))

    return _table_command(arguments, make, lambda graph: samples if graph.census.vertices else 0)


def triangles(arguments: Namespace) -> int:
    if arguments.all == (arguments.count is not None):
        raise InputError("triangles needs either --count K or --all.")
    if arguments.all:
        with workspace(arguments) as space:
            graph = space.open_graph()
            table = triangle_rows.all_triangles(graph, directed=arguments.directed)
            if not _write(space, arguments, table) and graph.may_have_triangles:
                log.warning("the graph has no triangles, so the table is empty")
        return 0
    count, seed = whole_number("count", arguments.count), checked_seed(arguments.seed)
    max_samples = whole_number("max_samples", arguments.max_samples)

    def make(graph: Graph) -> Table:
        return graph.engine.to_table(
            sample_triangles(graph, count, seed=seed, directed=arguments.directed, max_samples=max_samples)
        )

    return _table_command(arguments, make, lambda graph: count if graph.census.vertices else 0)


def vertices(arguments: Namespace) -> int:
    return _table_command(
        arguments,
        partial(feature_tables.vertex_clustering, directed=arguments.directed, quads=arguments.quads),
        attrgetter("census.vertices"),
    )


def features(arguments: Namespace) -> int:
    for name in ("directed", "quads", "values"):
        if arguments.per_graph and getattr(arguments, name) and name not in arguments.shared:
            raise InputError(f"--{name} adds columns for each vertex, and does not apply to --per-graph.")
    slicing = Slicing.for_a_table(vars(arguments))
    values = arguments.values.split(",") if arguments.values and not arguments.per_graph else None
    with workspace(arguments, slicing) as space:
        listed = VertexTable.find(space.engine, arguments.vertices, values, slicing, space.reading)
        graph = space.open_graph(counts_arcs=arguments.directed)
        if arguments.per_graph:
            _write(space, arguments, feature_tables.graph_features(graph, space.owner, listed))
        else:
            table = feature_tables.vertex_features(
                graph, space.owner, listed, directed=arguments.directed, quads=arguments.quads
            )
            _write(space, arguments, table, None if listed else graph.census.vertices)
    return 0


def edges(arguments: Namespace) -> int:
    slicing = Slicing.for_a_table(vars(arguments))
    if slicing and all(getattr(slicing, name) is None or name in arguments.shared for name in ("time", "by")):
        # A file of options that was written for a series must leave this table as earlier releases wrote it.
        log.warning("the edges are not sliced. --config is not enough for that: pass --time or --by as a flag.")
        slicing = None
    return _table_command(arguments, edge_rows.edge_triangles, attrgetter("census.edges"), slicing)


def pairs(arguments: Namespace) -> int:
    with workspace(arguments) as space:
        if (listed := listed_ids.find(space.engine, arguments.pairs, listed_ids.PAIRS, space.reading)) is None:
            raise InputError("pairs needs --pairs TABLE.")
        _write(space, arguments, *pair_scores(space.open_graph(), space.owner, listed, side=arguments.side))
    return 0


def similar(arguments: Namespace) -> int:
    if arguments.all and arguments.top is not None and not {"all", "top"} & arguments.shared:
        raise InputError("--all and --top exclude each other.")
    keeps_all = arguments.all and (arguments.top is None or "top" in arguments.shared)
    top = None if keeps_all else TOP if arguments.top is None else arguments.top
    wanted = checked(top, arguments.score, arguments.min_common, arguments.unlinked, arguments.hub_degree)
    with workspace(arguments) as space:
        sources = listed_ids.find(space.engine, arguments.sources, listed_ids.SOURCES, space.reading)
        exclude = listed_ids.find(space.engine, arguments.exclude, listed_ids.EXCLUDED, space.reading)
        table = similar_vertices(
            space.open_graph(), space.owner, wanted, sources=sources, exclude=exclude, side=arguments.side
        )
        _write(space, arguments, table)
    return 0


def truss(arguments: Namespace) -> int:
    if arguments.k is None:
        raise InputError("truss needs --k K.")
    k = whole_number("k", arguments.k, lowest=2)
    with workspace(arguments) as space:
        table = peeling.truss(space.open_graph(), k, space.owner)
        log.info("the %d-truss has %s edges", k, f"{_write(space, arguments, table):,}")
    return 0
