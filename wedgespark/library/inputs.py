"""From a function's arguments to an engine and a graph."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from typing import Any, TypeVar, cast

import pyarrow as pa

from wedgespark.engines.base import Engine, Table
from wedgespark.engines.choice import engine_for
from wedgespark.engines.owner import Owner
from wedgespark.errors import InputError
from wedgespark.graph import opening, stored
from wedgespark.graph.graph import Graph
from wedgespark.library.calls import public
from wedgespark.library.keywords import InputOptions, SliceOptions
from wedgespark.measures.options import Options
from wedgespark.output.folder import OutputFolder, check_apart, writing_to
from wedgespark.output.places import real_paths
from wedgespark.reading.descriptions.options import Carried, ReadOptions
from wedgespark.reading.edge_table import engine_behind, source_behind
from wedgespark.reading.source import Source
from wedgespark.reading.tabular.objects import Inputs, inputs_in, is_spark_column, is_spark_frame, session_of
from wedgespark.slices import one_graph
from wedgespark.slices.windows import Slicing
from wedgespark.storage.base import WritableStorage, base_name, parent_of

T = TypeVar("T")
_FOR_SECOND_TABLES = ("on_bad_rows", "max_bad_rows")


class PreparedGraph:
    """A cleaned, partitioned graph, cached until it is closed. `prepare` makes one."""

    def __init__(self, graph: Graph, owner: Owner) -> None:
        self._graph, self._owner, self._is_closed = graph, owner, False

    def close(self) -> None:
        """Frees the cache."""
        self._is_closed = True
        self._owner.release()

    @public
    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Store the graph as the prepare command does. A folder that it was read from is never written."""
        graph, given = graph_in(self, {}), os.fspath(path)
        inputs = real_paths(graph.engine, graph.provenance.inputs)
        storage = graph.engine.writable_storage(given)
        if not storage.renames:
            _save_in_place(graph, storage, storage.resolve(given), overwrite, inputs)
            return
        with OutputFolder(storage, given, overwrite=overwrite, inputs=inputs) as folder:
            folder.commit(stored.MANIFEST, stored.write(graph, folder.storage, folder.staging))

    def __enter__(self) -> PreparedGraph:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        graph, state = self._graph, ", closed" if self._is_closed else ""
        size = f"vertices={graph.census.vertices:,}, edges={graph.census.edges:,}"
        return f"PreparedGraph({size}, engine={graph.engine.name!r}{state})"


def _save_in_place(graph: Graph, storage: WritableStorage, folder: str, overwrite: bool, inputs: Sequence[str]) -> None:
    """There is no staging folder. The old manifest goes first and the new one last, so no part passes for a whole."""
    check_apart(folder, inputs)
    with writing_to(folder):
        for file in storage.children(folder):
            if not file.path.endswith(f"/{stored.MANIFEST}") and base_name(parent_of(file.path) or "") not in (
                stored.MANIFEST,
                stored.SHARDS,
            ):
                raise InputError(f"{folder} holds {file.path}, which wedgespark did not write. Choose a new folder.")
        if not overwrite and storage.read_note(f"{folder}/{stored.MANIFEST}") is not None:
            raise InputError(f"{folder} already holds a result. Pass overwrite=True to replace it.")
        stored.remove(storage, folder)
        storage.write_bytes(f"{folder}/{stored.MANIFEST}", stored.write(graph, storage, folder))


def second_table_options(input_options: InputOptions) -> ReadOptions:
    return ReadOptions(
        on_bad_rows=input_options.get("on_bad_rows") or "fail", max_bad_rows=input_options.get("max_bad_rows")
    )


def reading_options(input_options: InputOptions) -> ReadOptions:
    _check_names(input_options)
    names = {option.name for option in fields(ReadOptions)}
    given: dict[str, Any] = {name: value for name, value in input_options.items() if name in names}
    return ReadOptions(**given)


def _check_names(input_options: InputOptions) -> None:
    if unknown := input_options.keys() - InputOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")


def with_columns_added(edges: T, options: Any) -> tuple[T, Any]:
    """Adds to a DataFrame each option that is a Column of Spark's, and gives that option the column's position."""
    expressions = {name: value for name, value in options.items() if is_spark_column(value)}
    if not expressions or not is_spark_frame(edges):
        return edges, options
    try:
        widened = cast("Any", edges).select("*", *expressions.values())
        first = len(widened.columns) - len(expressions)
    except Exception as error:  # Classic Spark and Connect each have classes of their own.
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"the Column for {' or '.join(expressions)} does not fit the edges: {cause}") from None
    return widened, {**options, **{name: first + at for at, name in enumerate(expressions)}}


def labels_for(engine: Engine, groups: Any, input_options: InputOptions) -> Source | None:
    return Source.of_labels(engine, groups, second_table_options(input_options))


def analysis_options(given: dict[str, Any]) -> tuple[Options, Any, InputOptions]:
    """Divides keywords like `analyze`'s into the options, the groups, and the rest."""
    names = {field.name for field in fields(Options)} - {"ignored"}
    rest: Any = {name: value for name, value in given.items() if name not in {*names, "groups"}}
    _check_names(rest)
    return Options.of(**{name: given[name] for name in names & given.keys()}), given.get("groups"), rest


def locate(
    edges: Any, input_options: InputOptions, carried: Sequence[Carried] = (), *, has_second_table: bool = False
) -> tuple[Engine, opening.Input]:
    edges, input_options = with_columns_added(edges, input_options)
    reading = reading_options(input_options)
    inputs = Inputs(graph_in(given, {}) if isinstance(given, PreparedGraph) else given for given in inputs_in(edges))
    engines = list(
        filter(None, [engine_behind(edges), *(given.engine for given in inputs if isinstance(given, Graph))])
    )
    sessions = [session for session in map(session_of, inputs) if session is not None]
    spark = next(iter([*sessions, input_options.get("spark") or getattr(engines and engines[0], "spark", None)]))
    engine = engine_for(
        input_options.get("engine") or (engines[0].name if engines else None), spark, input_options.get("scratch")
    )
    for graph in (item for item in inputs if isinstance(item, Graph) and item.engine.name != engine.name):
        raise InputError(f"one of the graphs was prepared with the {graph.engine.name} engine.")
    if not carried and (source := source_behind(edges, engine, reading)):
        return engine, opening.Input([], source)
    return engine, opening.locate(engine, inputs, reading, carried, _FOR_SECOND_TABLES if has_second_table else ())


def graph_in(prepared: PreparedGraph, input_options: InputOptions, *, has_second_table: bool = False) -> Graph:
    graph = prepared._graph
    if prepared._is_closed:
        raise InputError("this graph is closed. Use it inside its `with` block.")
    given = [*reading_options(input_options).given(), *filter(input_options.get, ("partitions", "scratch"))]
    still_apply = ("allow_empty", *(_FOR_SECOND_TABLES if has_second_table else ()))
    if too_late := [name for name in given if name not in still_apply]:
        raise InputError(f"{too_late[0]}= has no effect on a prepared graph: pass it to prepare.")
    if input_options.get("engine") not in (None, graph.engine.name):
        raise InputError(f"this graph was prepared with the {graph.engine.name} engine.")
    return graph


@contextmanager
def call_on(
    edges: Any,
    input_options: InputOptions,
    slicing: Slicing | None = None,
    *,
    is_lazy: bool = False,
    has_second_table: bool = False,
    counts_arcs: bool = False,
) -> Iterator[tuple[Owner, Callable[[], Graph]]]:
    """Yields the call, and a function that gives its graph. The call owns that graph unless it was prepared."""
    if isinstance(edges, PreparedGraph) and slicing is None:
        graph = graph_in(edges, input_options, has_second_table=has_second_table)
        with Owner(graph.engine, makes_a_lazy_table=is_lazy) as call:
            yield call, lambda: graph
        return
    engine, located = locate(
        edges, input_options, slicing.carried() if slicing else (), has_second_table=has_second_table
    )
    partitions = input_options.get("partitions")
    with Owner(engine, makes_a_lazy_table=is_lazy) as call:
        if not is_lazy:
            call.hold_broadcasts()
        yield (
            call,
            lambda: call.hold(one_graph.open_graph(engine, located, slicing, partitions, counts_arcs=counts_arcs)),
        )


def sliced(edges: Any, options: SliceOptions) -> tuple[Any, InputOptions, Slicing | None]:
    """Takes the slicing out of the options."""
    edges, given = with_columns_added(edges, options)
    of_slicing = SliceOptions.__annotations__.keys() - InputOptions.__annotations__.keys()
    rest: Any = {name: value for name, value in given.items() if name not in of_slicing}
    return edges, rest, Slicing.for_a_table(given)


def with_session_of(options: T, *tables: Any) -> T:
    """Lets a second table that is a DataFrame name the session, where the edges are a path."""
    given: Any = options
    session = next(filter(None, map(session_of, tables)), None)
    return (
        cast("T", {**given, "spark": session})
        if session and not (given.get("spark") or given.get("engine") == "numpy")
        else options
    )


@contextmanager
def graph_of(edges: Any, input_options: InputOptions) -> Iterator[Graph]:
    with call_on(edges, input_options) as (_, open_graph):
        yield open_graph()


def lazy_table(
    edges: Any, input_options: InputOptions, make: Callable[[Graph], Table], slicing: Slicing | None = None
) -> Table:
    """Makes a table that Spark computes when it is used. The edges are read once, and their graph goes when it does."""
    with call_on(edges, input_options, slicing, is_lazy=True) as (call, open_graph):
        return call.hand_to(make(open_graph()))


def sample_rows(graph: Graph, table: Table) -> pa.Table:
    if isinstance(table, pa.Table):
        return table
    if not is_spark_frame(table) or graph.engine.name != "spark":
        raise InputError(f"expected a table of the {graph.engine.name} engine, not {type(table).__name__}.")
    with graph.engine.stage("collect the sample"):
        return graph.engine.from_table(table)
