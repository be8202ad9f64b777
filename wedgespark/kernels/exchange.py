"""What the shards send each other to find every triangle once: the degree-ordered method, the paper's baseline.

A triangle u < v < w, in rank order, is found at v's shard. Only upward lists travel, and a hub's is
short because it ranks last. A list goes once to each shard that it leads to, not along each edge.

A shard sends to each receiving shard:
    Vertices    its vertices that have a neighbour there, so that the receiver can describe any corner
    Residents   if it is the receiver itself: its upward lists, the edges v-w
    Visitors    the upward lists of the vertices u below the receiver's, which name the candidate pairs v, w
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from wedgespark.kernels import keys
from wedgespark.kernels.arrays import Array, offsets_of, positions_by, ranges, slices, slices_by_weight, starts_run
from wedgespark.kernels.view import ShardView, Vertices

MESSAGE_ENTRIES = 1 << 14  # Spark 3.5 sends 10,000 rows at a time, whatever their size
_ENTRIES_AT_ONCE = 1 << 17  # they stay in the processor's cache


@dataclass(frozen=True)
class UpwardLists:
    """Each list is in rank order. Keys are compact where they can be."""

    owners: Array
    sizes: Array
    members: Array
    links: Array | None  # only if directions matter

    def tails(self, starts: Array, ends: Array, owners: Array, kind: type[Lists]) -> Iterator[Lists]:
        """The entries from each start to its end, in messages of bounded size."""
        sizes = (ends - starts).astype(np.uint32)
        for piece in slices_by_weight(sizes, _ENTRIES_AT_ONCE):
            at = ranges(starts[piece], sizes[piece])
            members, links = self.members.take(at), None if self.links is None else self.links.take(at)
            own_sizes, own_owners, offsets = sizes[piece], owners[piece], offsets_of(sizes[piece])
            for some in slices_by_weight(own_sizes, MESSAGE_ENTRIES):
                entries = slice(offsets[some.start], offsets[some.stop])
                yield kind(
                    own_owners[some], own_sizes[some], members[entries], None if links is None else links[entries]
                )

    def visits(self, shards: int) -> Iterator[tuple[int, Visitors]]:
        """For each shard, the lists that lead there, from their first member that lives there."""
        ends = offsets_of(self.sizes)[1:]
        lists = np.repeat(np.arange(len(ends), dtype=np.int32), self.sizes)
        homes = keys.shards_of_keys(self.members, shards)
        homes[ends[self.sizes > 0] - 1] = shards  # a list's last member is no triangle's middle
        for target, at in positions_by(homes, shards + 1):
            if target < shards:
                starts = at[starts_run(lists.take(at))]
                own = lists[starts]
                yield from ((target, one) for one in self.tails(starts, ends[own], self.owners[own], Visitors))


class Residents(UpwardLists):
    pass


class Visitors(UpwardLists):
    pass


Lists = TypeVar("Lists", bound=UpwardLists)
Part = Vertices | Residents | Visitors


def upward_lists(view: ShardView, *, with_links: bool) -> UpwardLists:
    shard, ranked = view.shard, view.ranked_lists
    assert ranked.positions is not None
    links = shard.links_at(ranked.positions) if with_links else None
    return UpwardLists(shard.compact_vertex_keys(), ranked.sizes, shard.compact_neighbor_keys(ranked.positions), links)


def local_parts(
    view: ShardView, lists: UpwardLists, index: int, shards: int, *, every_edge: bool
) -> Iterator[tuple[int, Part]]:
    """All that comes before the visitors. With `every_edge`, also those that lie in no triangle for certain."""
    # A leaf is needed elsewhere only as the upper end of an edge. So a hub's shard does not hear of its leaves.
    yield from _descriptions(view, index, shards, (view.shard.degrees > 1) | ((lists.sizes == 0) & every_edge))
    offsets = offsets_of(lists.sizes)
    wanted = (lists.sizes > 0) & ((lists.sizes < view.shard.degrees) | every_edge)
    residents = lists.tails(offsets[:-1][wanted], offsets[1:][wanted], lists.owners[wanted], Residents)
    yield from ((index, one) for one in residents)


def _descriptions(view: ShardView, index: int, shards: int, is_needed: Array) -> Iterator[tuple[int, Part]]:
    shard = view.shard
    senders, targets = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    for vertices in slices_by_weight(shard.degrees, _ENTRIES_AT_ONCE):
        entries = slice(shard.offsets[vertices.start], shard.offsets[vertices.stop])
        homes = keys.shards_of_keys(shard.compact_neighbor_keys(entries), shards)
        owners = np.repeat(np.arange(vertices.start, vertices.stop, dtype=np.int32), shard.degrees[vertices])
        first = np.flatnonzero(starts_run(owners) | starts_run(homes))
        first = first[(homes[first] != index) & is_needed[owners[first]]]
        senders.append(owners[first])
        targets.append(homes[first].astype(np.int32))
    everyone = np.concatenate(senders)
    by_target = {target: everyone[at] for target, at in positions_by(np.concatenate(targets), shards)}
    by_target[index] = np.arange(len(shard.degrees), dtype=np.int32)
    for target, own in by_target.items():
        for piece in slices(len(own), MESSAGE_ENTRIES):
            yield target, view.vertices(own[piece])
