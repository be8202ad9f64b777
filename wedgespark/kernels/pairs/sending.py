"""What the shards send so that a task has all the common neighbours of the pairs between its two colours.

The two vertices of a pair are its ends, and a common neighbour is a middle. Ends have colours, and there is a task for
each pair of colours, as in `counting/grid.py`. A middle sends its neighbours of one colour, which are a run, to each
task that can pair them with others of its neighbours. So a list travels once for each colour, and never for a pair.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import (
    Array,
    joined,
    narrowed,
    offsets_of,
    offsets_within,
    positions_by,
    positions_in_pieces,
    ranges,
    runs,
    slices,
    slices_by_weight,
    starts_run,
)
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.ids import keys, sides
from wedgespark.kernels.shards.shard import Shard
from wedgespark.kernels.shards.view import ShardView, Vertices
from wedgespark.support import thresholds


class Ends(NamedTuple):
    vertices: Vertices
    lengths: Array  # With weights, this is the length of each one's vector of them.


class Runs(NamedTuple):
    """Runs of one colour, laid end to end. A long run comes in several parts."""

    colour: int
    middles: Array
    degrees: Array
    sizes: Array
    members: Array
    weights: Array


class Links(NamedTuple):
    """Edges between ends. Each is sent once, by the end with the lower key."""

    owners: Array
    sizes: Array
    members: Array


class SlotSet(NamedTuple):
    """A set of vertices in half a megabyte. It also holds any other vertex that shares a slot with one of them."""

    bits: Array

    @classmethod
    def of(cls, is_in: Array) -> SlotSet:
        return cls(np.packbits(is_in, bitorder="little"))

    def has(self, vertex_keys: Array) -> Array:
        slots = keys.slots_of_keys(vertex_keys)
        return np.asarray(self.bits.take(slots >> 3) >> (slots.astype(np.uint8) & 7) & 1).view(bool)


@dataclass(frozen=True)
class Selection:
    """Says which vertices can matter. The others do not travel."""

    side: int | None  # In a two-mode graph, the ends are on this side.
    ends: SlotSet | None = None
    sources: SlotSet | None = None  # Each pair has one of these.
    hubs: Array | None = None  # These keys propose no pair, so a vertex with no other neighbour is no end.

    def ends_of(self, shard: Shard) -> Array:
        is_end = (shard.degrees > 0) & self._is_on_side(shard, True)
        if self.ends is not None:
            is_end &= self.ends.has(shard.compact_vertex_keys())
        if self.hubs is not None:
            hubs = keys.KeyNumbers(self.hubs)
            is_end &= _count_entries(shard, lambda neighbors: hubs.of(neighbors) < len(hubs)) < shard.degrees
        return np.asarray(is_end)

    def sources_around(self, shard: Shard) -> Array:
        """Counts the neighbours of each middle that can start a pair. It is 0 for a vertex that is no middle."""
        starts = self.sources or self.ends
        counts = shard.degrees if starts is None else _count_entries(shard, starts.has)
        return np.asarray(counts * ((shard.degrees > 1) & self._is_on_side(shard, False)))

    def _is_on_side(self, shard: Shard, of_ends: bool) -> Array | bool:
        return True if self.side is None else np.asarray((sides.sides_of(shard.ids) == self.side) == of_ends)


def _count_entries(shard: Shard, holds: Callable[[Array], Array]) -> Array:
    """Counts, for each vertex, the neighbours of whose compact keys something holds."""
    pieces = slices(len(shard.entries), thresholds.current.piece_items)
    chosen = joined([holds(shard.compact_neighbor_keys(piece)) for piece in pieces], np.bool_)
    return np.diff(offsets_within(chosen, shard.offsets))


def parcels(view: ShardView, grid: Grid, selection: Selection) -> Iterator[tuple[int, Ends | Runs | Links]]:
    """Returns everything that a shard sends, each with its task."""
    shard, is_end = view.shard, selection.ends_of(view.shard)
    own_colours, lengths, ends = grid.colours_of(shard.compact_vertex_keys()), _lengths(shard), np.flatnonzero(is_end)
    for colour, at in positions_in_pieces(own_colours[ends], grid.colours, thresholds.current.message_items):
        described = Ends(view.vertices(ends[at]).compact(), lengths[ends[at]] if len(lengths) else lengths)
        yield from ((task, described) for task in grid.tasks_with(colour))
    is_middle, has_links = selection.sources_around(shard) > 0, is_end & (selection.side is None)
    senders = np.flatnonzero(is_middle | has_links)
    for chunk in slices_by_weight(shard.degrees[senders], thresholds.current.bulk_items):
        for owners, entries, members in _entries_of(shard, senders[chunk], selection.ends):
            yield from _runs(shard, grid, owners, entries, members, is_middle)
            yield from _links(shard, grid, owners, members, has_links)


def _lengths(shard: Shard) -> Array:
    if shard.weights is None:
        return np.zeros(0)
    squares, has_edges = np.zeros(len(shard.degrees)), shard.degrees > 0
    squares[has_edges] = (
        np.add.reduceat(np.square(shard.weights), shard.offsets[:-1][has_edges]) if has_edges.any() else 0
    )
    return np.sqrt(squares)


def _entries_of(shard: Shard, vertices: Array, ends: SlotSet | None) -> Iterator[tuple[Array, Array, Array]]:
    """Yields the owner, the position and the neighbour of those entries of some vertices that lead to an end."""
    offsets = offsets_of(shard.degrees[vertices])
    for piece in slices(offsets[-1], 2 * thresholds.current.bulk_items):  # Only a hub makes more than one piece.
        bounds = np.clip(offsets, piece.start, piece.stop)
        sizes = np.diff(bounds)
        owners = np.repeat(vertices.astype(np.int32), sizes)
        entries = ranges(shard.offsets[vertices] + bounds[:-1] - offsets[:-1], sizes)
        members = shard.compact_neighbor_keys(entries)
        kept = slice(None) if ends is None else np.flatnonzero(ends.has(members))
        yield owners[kept], entries[kept], members[kept]


def _runs(
    shard: Shard, grid: Grid, owners: Array, entries: Array, members: Array, is_middle: Array
) -> Iterator[tuple[int, Runs]]:
    colours = grid.colours_of(members)
    is_start = starts_run(owners) | starts_run(colours)
    is_start[:: thresholds.current.message_items] = True
    starts = np.flatnonzero(is_start)
    sizes, owners, colours = np.diff(starts, append=len(members)), owners[starts], colours[starts]
    # A run goes to the task of each colour that its middle has. A middle that may have been cut is taken to have all.
    lists, weights = np.cumsum(starts_run(owners)) - 1, np.zeros(0)
    counts = np.zeros((len(owners) and lists[-1] + 1, grid.colours), np.uint8)  # They stop at 2.
    counts[lists, colours] = np.where(starts_run(lists * grid.colours + colours), np.minimum(sizes, 2), 2)
    counts[:1] = counts[-1:] = 2
    for colour, at in positions_by(colours, grid.colours):
        for other, task in enumerate(grid.tasks_with(colour)):
            wanted = at[(counts[lists[at], other] > (other == colour)) & is_middle[owners[at]]]
            for sent in (wanted[piece] for piece in slices_by_weight(sizes[wanted], thresholds.current.message_items)):
                own = ranges(starts[sent], sizes[sent])
                weights = weights if shard.weights is None else shard.weights.take(entries.take(own))
                middles = keys.compact(shard.vertex_keys(owners[sent])), narrowed(shard.degrees[owners[sent]])
                yield task, Runs(colour, *middles, narrowed(sizes[sent]), members.take(own), weights)


def _links(shard: Shard, grid: Grid, owners: Array, members: Array, has_links: Array) -> Iterator[tuple[int, Links]]:
    owner_keys = shard.vertices.take(owners) if shard.dictionary is None else shard.vertex_keys(owners)
    wanted = np.flatnonzero(has_links.take(owners) & (members > owner_keys))
    owner_keys, members = owner_keys.take(wanted), members.take(wanted)
    tasks = grid.tasks_of(grid.colours_of(owner_keys), grid.colours_of(members))
    for task, at in positions_in_pieces(tasks, grid.tasks, thresholds.current.message_items):
        each_owner, sizes = runs(owner_keys.take(at))
        yield task, Links(each_owner, narrowed(sizes), members.take(at))
