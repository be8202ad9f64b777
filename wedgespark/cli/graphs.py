"""The commands that read a graph."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from importlib.util import find_spec
from operator import attrgetter

from wedgespark.cli.workspace import Workspace, workspace
from wedgespark.engines.base import Table
from wedgespark.engines.spark.failures import root_cause
from wedgespark.errors import InputError
from wedgespark.graph import stored
from wedgespark.graph.graph import Graph
from wedgespark.graph.groups import Labels
from wedgespark.measures.counting import edge_rows, shuffles, triangle_rows, vertex_rows
from wedgespark.measures.counting import truss as peeling
from wedgespark.measures.options import Options, checked_seed, whole_number
from wedgespark.measures.sampling import stages
from wedgespark.measures.sampling.uniform_triangles import sample_triangles
from wedgespark.measures.summarizing import summarize
from wedgespark.output import report, spreadsheets
from wedgespark.output.folder import REPORT, SERIES, SUMMARY, OutputFolder, check_file, replace_file, writing_to
from wedgespark.output.places import writable_storage
from wedgespark.output.table_parts import write_table
from wedgespark.slices import running
from wedgespark.slices.windows import Slicing
from wedgespark.summary import Summary
from wedgespark.support.progress import log


def analysis_options(arguments: Namespace) -> Options:
    return Options.of(
        **{field.name: getattr(arguments, field.name) for field in fields(Options) if field.name != "ignored"}
    )


def analyze(arguments: Namespace) -> int:
    options = analysis_options(arguments)
    with workspace(arguments) as space:
        write_bter = None if arguments.bter is None else _bter_writer(space, arguments.bter)
        graph = space.open_graph()
        summary = summarize(graph, options, Labels.of(space.labels))
        if write_bter is not None:
            by_degree = replace(options, bins="each", directed=False, quads=False, induced=False, ignored=())
            per_degree = summary if options.bins == "each" else summarize(graph, by_degree)
            write_bter(spreadsheets.bter_csv(per_degree))
        if space.folder is not None:
            _write_result(space.folder, summary)
    print(summary.to_json().rstrip() if arguments.json else summary)
    return 0


def _write_result(folder: OutputFolder, summary: Summary) -> None:
    folder.write("degree_bins.csv", spreadsheets.degree_bins_csv(summary))
    if summary.groups is not None:
        folder.write("groups.csv", spreadsheets.groups_csv(summary))
    _write_report(folder, partial(report.result_page, summary))
    folder.commit(SUMMARY, summary.to_json().encode())
    log.info("wrote %s", folder.path)


def _write_report(folder: OutputFolder, draw: Callable[[], bytes]) -> None:
    if report.is_available():
        try:
            page = draw()
        except Exception as error:  # An old matplotlib on the driver must not cost the night's result.
            log.warning("the report could not be drawn: %s", root_cause(error))
        else:
            folder.write(REPORT, page)


def series(arguments: Namespace) -> int:
    options = analysis_options(arguments)
    slicing = Slicing(**{field.name: getattr(arguments, field.name) for field in fields(Slicing)})
    with workspace(arguments, slicing.carried()) as space:
        found = running.series(space.rows(), slicing, options, space.labels, arguments.partitions)
        if space.folder is not None:
            space.folder.write("series.csv", spreadsheets.series_csv(found))
            if found.slices:
                _write_report(space.folder, partial(report.series_page, found))
            space.folder.commit(SERIES, found.to_json().encode())
            log.info("wrote %s", space.folder.path)
    print(found.to_json().rstrip() if arguments.json else found)
    return 0


def _bter_writer(space: Workspace, given: str) -> Callable[[bytes], None]:
    """Checks the path now, before the work."""
    storage, folder = writable_storage(space.engine, given), space.folder
    with writing_to(given):
        path = storage.real_path(storage.resolve(given))
        if folder is not None and path.startswith(folder.path + "/"):
            name = path.removeprefix(folder.path + "/")
            if name in (SUMMARY, REPORT, "degree_bins.csv", "groups.csv"):
                raise InputError(f"--bter {given} is a file of the result. Choose another name.")
            return lambda content: folder.write(name, content)
    check_file(storage, path, signature=",".join(spreadsheets.BTER_HEADER).encode(), overwrite=True)
    return lambda content: replace_file(storage, path, content)


def _table_command(arguments: Namespace, make: Callable[[Graph], Table], rows: Callable[[Graph], int | None]) -> int:
    """`rows` says how many the table must have. Only the list of all triangles does not know."""
    with workspace(arguments) as space:
        assert space.folder is not None
        graph = space.open_graph()
        written = write_table(space.engine, make(graph), space.folder, arguments.output_format, rows(graph))
        log.info("wrote %s", space.folder.path)
        if rows(graph) is None and not written and graph.may_have_triangles:
            log.warning("the graph has no triangles, so the table is empty")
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
        return _table_command(
            arguments, partial(triangle_rows.all_triangles, directed=arguments.directed), lambda _: None
        )
    count, seed = whole_number("count", arguments.count), checked_seed(arguments.seed)
    max_samples = whole_number("max_samples", arguments.max_samples)

    def make(graph: Graph) -> Table:
        return graph.engine.to_table(
            sample_triangles(graph, count, seed=seed, directed=arguments.directed, max_samples=max_samples)
        )

    return _table_command(arguments, make, lambda graph: count if graph.census.vertices else 0)


def vertices(arguments: Namespace) -> int:
    return _counting_command(
        arguments,
        partial(vertex_rows.vertex_clustering, directed=arguments.directed, quads=arguments.quads),
        attrgetter("census.vertices"),
    )


def edges(arguments: Namespace) -> int:
    return _counting_command(arguments, edge_rows.edge_triangles, attrgetter("census.edges"))


def truss(arguments: Namespace) -> int:
    if arguments.k is None:
        raise InputError("truss needs --k K.")
    k = whole_number("k", arguments.k, lowest=2)
    with workspace(arguments) as space:
        assert space.folder is not None
        table = peeling.truss(space.open_graph(), k, space.owner)
        written = write_table(space.engine, table, space.folder, arguments.output_format, None)
        log.info("wrote %s: the %d-truss has %s edges", space.folder.path, k, f"{written:,}")
    return 0


def _counting_command(arguments: Namespace, make: Callable[[Graph], Table], rows: Callable[[Graph], int]) -> int:
    """A table does not say which loops made it, so this machine's Python stands for the workers'."""
    wedges = [0]

    def counted(graph: Graph) -> Table:
        wedges[0] = shuffles.wedges_to_check(graph)
        return make(graph)

    with shuffles.advising_numba(lambda: shuffles.is_worth_compiling(wedges[0]) and find_spec("numba") is None):
        return _table_command(arguments, counted, rows)


def prepare(arguments: Namespace) -> int:
    with workspace(arguments) as space:
        folder = space.folder
        assert folder is not None
        graph = space.open_graph()
        folder.commit(stored.MANIFEST, stored.write(graph, folder.storage, folder.staging))
        log.info(
            "wrote %s: %s vertices, %s edges", folder.path, f"{graph.census.vertices:,}", f"{graph.census.edges:,}"
        )
    return 0
