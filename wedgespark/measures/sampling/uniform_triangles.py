"""Independent uniform triangles."""

from __future__ import annotations

import itertools
import math

import numpy as np
import pyarrow as pa

from wedgespark.errors import InputError
from wedgespark.graph.graph import Graph
from wedgespark.kernels.arrays import Array
from wedgespark.kernels.tallies import Tally, Triangles
from wedgespark.measures import passes, table_columns
from wedgespark.measures.counting import shuffles, triangle_counts
from wedgespark.measures.passes import ALL_ORDERED
from wedgespark.measures.sampling.sampler import Plan, Sampler
from wedgespark.stats.intervals import clopper_pearson
from wedgespark.stats.randomness import Stream

_FIRST_ROUND = 1 << 16
_ENUMERATION_SPEED = 50  # Exact mode checks this many wedges in the time of one draw.
_NO_TRIANGLES = "the graph has no triangles to sample."


class _Keeper(Tally):
    """Keeps the corners' keys and the type of each closed wedge, as four rows."""

    needs_corners = True

    def __init__(self, kept: list[Array]) -> None:
        super().__init__()
        self._kept = kept

    def add(self, found: Triangles) -> None:
        super().add(found)
        self._kept.append(
            np.array([*(found.vertices.keys[corner] for corner in found.corners), found.types], np.uint64)
        )


def sample_triangles(graph: Graph, count: int, *, seed: int, directed: bool, max_samples: int) -> pa.Table:
    """Each closed ordered wedge is a uniform triangle. Where they are too rare to draw, all are listed first."""
    sampler, stream = Sampler(graph, seed), Stream(seed, "triangles")
    chosen = sampler.run(_choose(sampler, stream, count, shuffles.wedges_to_check(graph), max_samples))
    vertices = passes.describe(graph, chosen[:3].ravel())
    found = Triangles(vertices, list(np.arange(3 * count).reshape(3, count)), chosen[3].astype(np.uint8))
    schema = table_columns.triangle_schema(graph, directed=directed)
    return pa.Table.from_batches(table_columns.triangle_batches(found, schema), schema)


def _choose(sampler: Sampler, stream: Stream, count: int, wedges: int, max_samples: int) -> Plan[Array]:
    kept: list[Array] = []
    drawn = hits = 0
    size = min(max(_FIRST_ROUND, 2 * count), max_samples)
    for round in itertools.count():
        if wedges <= size:
            break
        sample = sampler.draw(ALL_ORDERED, size, lambda: _Keeper(kept), round)
        yield [sample]
        drawn, hits = drawn + size, hits + sample.tally.closed
        if hits >= count:
            return np.hstack(kept)[:, stream.permutation(hits)[:count]]
        if not hits and not round and wedges <= _ENUMERATION_SPEED * max_samples:
            _refuse_if_there_are_none(sampler.graph)  # Finding out is quicker than sampling up to the ceiling.
        if size == max_samples:
            raise InputError(
                f"only {hits:,} of {drawn:,} sampled wedges were triangles, so the graph has few or no triangles. "
                "Raise --max-samples, ask for fewer, or list them all with --all."
            )
        share = clopper_pearson(hits, drawn, 0.1)[0]
        size = math.ceil(min(max((1.1 * (count - hits) + 20) / share if share else math.inf, size), max_samples))

    kept.clear()
    everything = sampler.enumerate(ALL_ORDERED, lambda: _Keeper(kept))
    yield [everything]
    if not everything.tally.closed:
        raise InputError(_NO_TRIANGLES)
    return np.hstack(kept)[:, stream.below(everything.tally.closed, count)]


def _refuse_if_there_are_none(graph: Graph) -> None:
    if not triangle_counts.tally_triangles(graph, []).closed:
        raise InputError(_NO_TRIANGLES)
