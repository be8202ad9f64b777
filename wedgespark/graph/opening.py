"""From whatever the user passed to a graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from wedgespark.engines.base import Engine, Flow
from wedgespark.errors import InputError
from wedgespark.graph import building, merging, stored
from wedgespark.graph.graph import Graph
from wedgespark.graph.rekeying import Earlier, ShardKernel
from wedgespark.graph.stored import StoredGraph
from wedgespark.kernels.ids.keys import MAX_SHARDS
from wedgespark.reading.descriptions.options import Carried, ReadOptions
from wedgespark.reading.source import Source
from wedgespark.reading.tabular.objects import Inputs, inputs_in


@dataclass(frozen=True)
class Input:
    prepared: Sequence[StoredGraph | Graph]
    source: Source | None  # This holds every input that is not a prepared graph.

    def rows_only(self, why: str) -> Source:
        if self.prepared or self.source is None:
            raise InputError(f"{', '.join(self.prepared[0].provenance.inputs)} is a prepared graph, {why}.")
        return self.source


def locate(engine: Engine, given: Any, options: ReadOptions, carried: Sequence[Carried] = ()) -> Input:
    """Finds the inputs and their layouts. That is cheap, so mistakes show before the work starts."""
    prepared: dict[object, StoredGraph | Graph] = {}  # One that is named twice is read once.
    rest = []
    for one in inputs_in(given):
        found = one if isinstance(one, Graph) else stored.find(engine, one) if isinstance(one, str) else None
        if found is None:
            rest.append(one)
        else:
            prepared[found.folder if isinstance(found, StoredGraph) else id(found)] = found
    return Input(list(prepared.values()), Source.find(engine, Inputs(rest), options, carried=carried) if rest else None)


def open_graph(engine: Engine, located: Input, partitions: int | None) -> Graph:
    check_partitions(partitions)
    prepared, source = located.prepared, located.source
    if source is not None and not prepared:
        return building.build(source, partitions)
    if source is None and len(prepared) == 1 and isinstance(prepared[0], StoredGraph):
        return stored.load(engine, prepared[0])
    return merging.merge(engine, [as_earlier(engine, one) for one in prepared], source, partitions)


def as_earlier(engine: Engine, graph: StoredGraph | Graph) -> Earlier:
    if isinstance(graph, StoredGraph):
        manifest, mapper = graph.manifest, partial(stored.map_shards, engine, graph)
        return Earlier(graph.provenance, manifest["shards"], frozenset(graph.checksums), manifest["edges"], mapper)

    def map_shards(visit: ShardKernel) -> Flow:
        return graph.map(lambda index, view, _: visit(index, view.shard), names=True)

    return Earlier(graph.provenance, graph.shards, frozenset(graph.kept.checksums), graph.census.edges, map_shards)


def check_partitions(partitions: int | None) -> None:
    if partitions is not None and not (isinstance(partitions, int) and 1 <= partitions <= MAX_SHARDS):
        raise InputError(f"--partitions must be a whole number from 1 to {MAX_SHARDS}, not {partitions!r}.")
