"""An earlier graph's shards as half-edges, for a graph that they are merged into."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from wedgespark.engines.base import Flow, Message
from wedgespark.graph import assembly, pieces
from wedgespark.graph.graph import Provenance
from wedgespark.kernels.arrays import Array, positions_by, slices
from wedgespark.kernels.directed import MUTUAL, OUT
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.ids.names import NamedKeys
from wedgespark.kernels.shards import packing, weights
from wedgespark.kernels.shards.shard import Shard
from wedgespark.support import thresholds

ShardKernel = Callable[[int, Shard], Iterable[Message]]


@dataclass(frozen=True)
class Earlier:
    """A prepared graph, stored or in use."""

    provenance: Provenance
    shards: int
    occupied: frozenset[int]
    edges: int
    map: Callable[[ShardKernel], Flow]

    def keeps_keys(self, merged: IdForm) -> bool:
        own = self.provenance.ids
        return not merged.has_names or (own.has_names and own.salt == merged.salt)

    def half_edges(self, merged: IdForm, shards: int) -> Flow:
        if self.keeps_keys(merged):
            return self.map(lambda _, shard: as_half_edges(shard, shards))
        # A shard knows only its own vertices' names, so an edge gets one new key at each end, in a shuffle of its own.
        halves = self.map(partial(_rekey_sources, form=merged, shards=self.shards))
        return halves.shuffle(self.shards).map(partial(_rekey_targets, shards=shards))


class _Renamed(NamedTuple):
    old_keys: Array
    new: NamedKeys


class _HalfRekeyed(NamedTuple):
    new_sources: Array
    old_targets: Array
    mutual: bool
    weights: Array | None


def as_half_edges(shard: Shard, shards: int) -> Iterator[Message]:
    if shard.names is not None:
        yield from assembly.scatter_names(NamedKeys(shard.vertex_keys(), shard.names), shards)
    for home, part, entries in packing.scatter_shard(shard, shards):
        if shard.weights is None or entries is None:
            yield Message(home, assembly.EDGES, part)
        else:
            yield Message(home, assembly.EDGES, weights.WeightedHalfEdges(part, shard.weights[entries]))


def _rekey_sources(index: int, shard: Shard, *, form: IdForm, shards: int) -> Iterator[Message]:
    names, old = form.as_names(shard.ids), shard.vertex_keys()
    new = form.keys_of(names)
    for piece in slices(len(old), thresholds.current.message_items):
        named = NamedKeys(new[piece], names.take(np.arange(piece.start, piece.stop)))
        yield Message(index, "vertices", _Renamed(old[piece], named))
    for piece in slices(len(shard.entries), 32 * thresholds.current.message_items):
        positions = np.arange(piece.start, piece.stop)
        owners, targets = np.searchsorted(shard.offsets, positions, "right") - 1, shard.neighbor_keys(piece)
        links = shard.links_at(positions)
        for link, is_sent in ((OUT, links == OUT), (MUTUAL, (links == MUTUAL) & (old[owners] < targets))):
            sent = np.flatnonzero(is_sent)
            for home, at in positions_by(keys.shards_of_keys(targets[sent], shards), shards):
                for own in (sent[at[some]] for some in slices(len(at), thresholds.current.message_items)):
                    own_weights = None if shard.weights is None else shard.weights[positions[own]]
                    yield Message(
                        home, "edges", _HalfRekeyed(new[owners[own]], targets[own], link == MUTUAL, own_weights)
                    )


def _rekey_targets(incoming: Iterator[Message], *, shards: int) -> Iterator[Message]:
    for _, received in pieces.by_shard(incoming):
        old, named = zip(*(message.data for message in received["vertices"]), strict=True)
        numbers, new = keys.KeyNumbers(np.concatenate(old)), np.concatenate([part.keys for part in named])
        for part in named:
            yield from assembly.scatter_names(part, shards)
        yield from (Message(home, assembly.EDGES, part) for home, part in packing.scatter_keys(new, new, False, shards))
        for src, old_targets, mutual, own_weights in (message.data for message in received["edges"]):
            dst = new[numbers.of(old_targets)]
            if own_weights is None:
                scattered: Iterator[tuple[int, object]] = packing.scatter_keys(src, dst, mutual, shards)
            else:
                scattered = weights.scatter(src, dst, own_weights, mutual, shards)
            yield from (Message(home, assembly.EDGES, half_edges) for home, half_edges in scattered)
