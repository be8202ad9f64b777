"""The receiving side of `exchange.py`: it holds the descriptions and the residents, and streams the visitors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from wedgespark.kernels import closing, keys
from wedgespark.kernels.arrays import Array, offsets_of, offsets_within
from wedgespark.kernels.classes import EVERYONE, Classes
from wedgespark.kernels.closing import Batch, LocalLists, Sums
from wedgespark.kernels.directed import CORNER_WEIGHTS, MUTUAL, triangle_types
from wedgespark.kernels.exchange import Part, UpwardLists, Visitors
from wedgespark.kernels.loops import Loops, loops
from wedgespark.kernels.tallies import RATIO_BINS, Triangles
from wedgespark.kernels.view import Vertices


class Enumerator:
    def __init__(self, incoming: Iterable[Part]) -> None:
        """All visitors must come after the other parts."""
        self._incoming = iter(incoming)
        described: list[Vertices] = []
        residents: list[UpwardLists] = []
        for part in self._incoming:
            if isinstance(part, Visitors):
                self._incoming = chain([part], self._incoming)
                break
            if isinstance(part, Vertices):
                described.append(part)
            else:
                residents.append(part)
        directory = Vertices.concatenate(described)
        # Most look-ups are of the hubs, which then lie together in the processor's cache.
        self.vertices = directory.take(np.argsort(np.frexp(directory.degrees)[1].astype(np.uint8), kind="stable"))
        self.numbers = keys.Numbers(self.vertices.keys)
        self.residents = self._without_unknown(self._local(residents))
        self._row_of = np.full(len(self.vertices) + 1, -1, np.int32)  # the last is for those that have no number
        self._row_of[self.residents.owners] = np.arange(len(self.residents.owners))

    def _local(self, parts: Sequence[UpwardLists]) -> LocalLists:
        def joined(arrays: list[Array], dtype: type[np.generic]) -> Array:
            return np.concatenate([np.zeros(0, dtype), *arrays])

        members = joined([self.numbers.of(part.members) for part in parts], np.int32)
        links = joined([part.links for part in parts if part.links is not None], np.uint8)
        return LocalLists(
            joined([self.numbers.of(part.owners) for part in parts], np.int32),
            offsets_of(joined([part.sizes for part in parts], np.uint32)),
            members,
            links if len(links) else np.full(len(members), MUTUAL, np.uint8),
        )

    def _without_unknown(self, lists: LocalLists) -> LocalLists:
        """All unknown vertices share one number. No resident may list it, or any two of them would match."""
        is_known = lists.members < len(self.vertices)
        offsets = offsets_within(is_known, lists.offsets)
        return LocalLists(lists.owners, offsets, lists.members[is_known], lists.links[is_known])

    def batches(self, loops: Loops) -> Iterator[Batch]:
        waiting: list[UpwardLists] = []
        size = 0
        for part in self._incoming:
            assert isinstance(part, Visitors)
            waiting.append(part)
            size += len(part.members)
            if size >= loops.batch_entries:
                yield self._batch(self._local(waiting))
                waiting, size = [], 0
        if waiting:
            yield self._batch(self._local(waiting))

    def _batch(self, visitors: LocalLists) -> Batch:
        sizes = np.diff(visitors.offsets)
        rows = self._row_of.take(visitors.members)
        rows[visitors.offsets[1:] - 1] = -1
        middles = np.flatnonzero(rows >= 0)
        by_row = np.sort(rows[middles].astype(np.int64) << 32 | middles)
        owners, ends = np.repeat(visitors.owners, sizes), np.repeat(visitors.offsets[1:].astype(np.int32), sizes)
        return Batch(visitors, owners, ends, by_row & 0xFFFFFFFF, (by_row >> 32).astype(np.int32))

    def triangles(self) -> Iterator[Triangles]:
        """Those whose middle vertex lives here, in batches of bounded size."""
        for batch in self.batches(loops(False)):
            for hits in closing.triangles(self.residents, batch, len(self.vertices)):
                yield Triangles(self.vertices, hits.corners(batch), triangle_types(hits.links(batch)))


class Counter:
    """Adds up an enumerator's triangles without listing them."""

    def __init__(
        self,
        enumerator: Enumerator,
        loops: Loops,
        *,
        classifications: Sequence[Classes] | None = None,
        by_type: bool = False,
        weighted: bool = False,
        on_edges: bool = False,
    ) -> None:
        """With classifications, even none, it also counts by the ratio of degrees."""
        self._enumerator, self._loops, self._on_edges = enumerator, loops, on_edges
        vertices = enumerator.vertices
        self.classifications = [one for one in classifications or () if one.count > 1] or (
            [] if classifications is None else [EVERYONE]
        )
        size = len(vertices) + 1  # the last is for those that have no number, and are in no triangle
        self._degrees = np.append(vertices.degrees, np.uint32(1))
        self._classes = np.zeros((len(self.classifications), size), np.uint32)
        for own, classes in zip(self._classes, self.classifications, strict=True):
            own[:-1] = classes.of(vertices.degrees, vertices.groups)
        most_classes = max((classes.count for classes in self.classifications), default=0)
        self.sums = Sums(
            np.zeros(size, np.int64),
            np.zeros(len(CORNER_WEIGHTS) * (by_type or weighted), np.int64),
            np.zeros(RATIO_BINS * (classifications is not None), np.int64),
            np.zeros((len(self._classes), most_classes), np.int64),
            np.zeros((CORNER_WEIGHTS.shape[2] * weighted, size), np.int64),
            np.zeros(len(enumerator.residents.members) * on_edges, np.int32),
            np.zeros(0, np.int32),
        )

    def add(self, batch: Batch) -> Array:
        """Returns the triangles on each of the batch's entries, if they are wanted."""
        sums = self.sums._replace(on_visitors=np.zeros(len(batch.owners) * self._on_edges, np.int32))
        self._loops.add_up_triangles(self._enumerator.residents, batch, self._degrees, self._classes, sums)
        return sums.on_visitors

    def add_all(self) -> Sums:
        for batch in self._enumerator.batches(self._loops):
            self.add(batch)
        return self.sums._replace(per_vertex=self.sums.per_vertex[:-1], weighted=self.sums.weighted[:, :-1])


def warm_up(loops: Loops) -> None:
    """Count no triangles, so that the loops are compiled."""
    enumerator = Enumerator([])
    Counter(enumerator, loops).add(enumerator._batch(enumerator.residents))
