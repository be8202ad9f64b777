"""The inner loops for pairs, for Numba. `plain.py` says what each does."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, order_by_prefix
from wedgespark.kernels.jit import compiled, inlined
from wedgespark.kernels.pairs import layouts
from wedgespark.kernels.pairs.layouts import Block, Found, Lists, Search, Terms
from wedgespark.support import thresholds

_ONE = np.uint64(1)
_ROUNDING = 1e-9  # A bound on a sum is raised by this share, since the sum is rounded in another way.
_score = inlined(layouts.score)


def transposed(lists: Lists, count: int) -> Lists:
    turned = Lists(np.zeros(count + 2, np.int64), np.empty_like(lists.members), np.empty_like(lists.weights))
    _transpose(lists, turned)
    return turned._replace(offsets=turned.offsets[:-1])


@compiled
def _transpose(lists: Lists, turned: Lists) -> None:
    """Each offset first runs one place late, as the cursor of its list, and ends as the start of the next."""
    for member in lists.members:
        turned.offsets[member + 2] += 1
    for at in range(2, len(turned.offsets)):
        turned.offsets[at] += turned.offsets[at - 1]
    for owner in range(len(lists.offsets) - 1):
        for entry in range(np.uint64(lists.offsets[owner]), np.uint64(lists.offsets[owner + 1])):
            place = np.uint64(turned.offsets[lists.members[entry] + _ONE])
            turned.offsets[lists.members[entry] + _ONE] += 1
            turned.members[place] = owner
            if len(lists.weights):
                turned.weights[place] = lists.weights[entry]


def add_common(lists: Lists, starts: Array, terms: Terms, pairs: Found) -> None:
    sizes = lists.offsets[1:] - starts
    is_turned = sizes[pairs.src] > sizes[pairs.dst]
    shorter, longer = (
        np.where(is_turned, *ends).astype(np.uint32) for ends in ((pairs.dst, pairs.src), (pairs.src, pairs.dst))
    )
    marks = np.zeros(len(terms.values), np.uint32)
    _add_common(lists, starts, terms, order_by_prefix(longer), shorter, longer, marks, pairs.common, pairs.sums)


@compiled
def _add_common(
    lists: Lists,
    starts: Array,
    terms: Terms,
    order: Array,
    shorter: Array,
    longer: Array,
    marks: Array,
    common: Array,
    sums: Array,
) -> None:
    """Marks a longer list once for all of its pairs, and walks the shorter ones. So a hub costs only its own degree."""
    marked = np.int64(-1)
    for pair in order:
        if longer[pair] != marked:
            marked = np.int64(longer[pair])
            _mark(lists, starts, marked, marks)
        common[pair] += _walk(lists, starts, terms, marks, marked, shorter[pair], sums, pair)


@inlined
def _mark(lists: Lists, starts: Array, end: int, marks: Array) -> None:
    """Notes for each middle its place on the list, plus 1. An older mark is harmless, since it lies on another list."""
    for entry in range(np.uint64(starts[end]), np.uint64(lists.offsets[end + 1])):
        marks[lists.members[entry]] = entry + _ONE


@inlined
def _walk(lists: Lists, starts: Array, terms: Terms, marks: Array, marked: int, end: int, sums: Array, row: int) -> int:
    """Adds the terms of an end's marked middles to a row of sums, and counts them."""
    first, size, found = np.uint64(starts[marked] + 1), np.uint64(lists.offsets[marked + 1] - starts[marked]), 0
    for entry in range(np.uint64(starts[end]), np.uint64(lists.offsets[end + 1])):
        middle = lists.members[entry]
        if marks[middle] - first < size:
            found += 1
            for column in range(terms.values.shape[1]):
                if column == terms.weighted:
                    sums[row, column] += lists.weights[entry] * lists.weights[marks[middle] - _ONE]
                else:
                    sums[row, column] += terms.values[middle, column]
    return found


class _Scratch(NamedTuple):
    """What is known of the current source's candidates. The first three arrays have an item for every end."""

    common: Array
    sums: Array
    scores: Array
    reached: Array
    kept: Array  # With a limit, this is a heap that has the worst candidate on top.
    marks: Array


def candidates(block: Block, search: Search, sources: Array) -> Iterator[Found]:
    count, width = len(search.keys), search.terms.values.shape[1]
    reached, kept = np.empty((2, count + 1), np.uint32)
    marks = np.zeros(len(search.terms.values), np.uint32)
    scratch = _Scratch(np.zeros(count, np.int32), np.zeros((count, width)), np.zeros(count), reached, kept, marks)
    room, done = thresholds.current.bulk_items + min(search.top or count, count), 0
    while done < len(sources):
        pairs = Found.with_room(room, width)
        done, size = _search(block, search, sources, done, scratch, pairs)
        yield pairs.take(slice(size))


@compiled
def _search(
    block: Block, search: Search, sources: Array, done: int, scratch: _Scratch, pairs: Found
) -> tuple[int, int]:
    """Takes one source after another for as long as their pairs are sure to fit."""
    size, count = 0, len(search.keys)
    while done < len(sources) and size + min(search.top or count, count) <= len(pairs.src):
        source, done = sources[done], done + 1
        reached = _propose(block, search, source, scratch)
        scratch.common[source] = 0
        for entry in range(search.barred.offsets[source], search.barred.offsets[source + 1]):
            scratch.common[search.barred.members[entry]] = 0
        for at in range(_choose(block.of_ends, search, source, scratch, reached)):
            end = scratch.kept[at]
            pairs.src[size], pairs.dst[size], pairs.common[size] = source, end, scratch.common[end]
            for column in range(scratch.sums.shape[1]):
                pairs.sums[size, column] = scratch.sums[end, column]
            size += 1
        for at in range(reached):
            scratch.common[scratch.reached[at]] = 0
        for column in range(scratch.sums.shape[1]):
            for at in range(reached):
                scratch.sums[scratch.reached[at], column] = 0
    return done, size


@inlined
def _propose(block: Block, search: Search, source: int, scratch: _Scratch) -> np.uint64:
    """Walks the source's wedges through the middles that are no hubs, and returns how many ends it has reached."""
    lists, middles, terms, reached = block.of_ends, block.of_middles, search.terms, np.uint64(0)
    for entry in range(lists.offsets[source], search.hub_starts[source]):
        middle, is_first = lists.members[entry], source < block.first_colour
        start = np.uint64(block.splits[middle] if is_first else middles.offsets[middle])
        stop = np.uint64(middles.offsets[middle + 1] if is_first else block.splits[middle])
        for place in range(start, stop):
            # The processor could not guess a branch here, so every end is written and only a new one is kept.
            end = scratch.reached[reached] = middles.members[place]
            reached += np.uint64(scratch.common[end] == 0)
            scratch.common[end] += 1
        for column in range(terms.values.shape[1]):
            term, is_weighted = terms.values[middle, column], column == terms.weighted
            for place in range(start, stop):
                own = lists.weights[entry] * middles.weights[place] if is_weighted else term
                scratch.sums[middles.members[place], column] += own
    return reached


@inlined
def _choose(lists: Lists, search: Search, source: int, scratch: _Scratch, reached: np.uint64) -> int:
    """Adds the hubs' part to each candidate that could still be among the best, and returns how many it keeps."""
    kept, lowest, has_sums = 0, -np.inf, scratch.sums.shape[1] > 0
    own_hubs, own_size = lists.offsets[source + 1] - search.hub_starts[source], search.sizes[source]
    _mark(lists, search.hub_starts, source, scratch.marks)
    for at in range(reached):
        end = scratch.reached[at]
        common, total = np.int64(scratch.common[end]), scratch.sums[end, 0] if has_sums else 0.0
        if own_hubs:
            common += min(own_hubs, lists.offsets[end + 1] - search.hub_starts[end])
            own, other = search.hub_bounds[source], search.hub_bounds[end]
            most = own * other if search.terms.weighted == 0 else min(own, other)
            total += most + _ROUNDING * (abs(total) + most)
        if _score(search.kind, common, total, own_size, search.sizes[end]) < lowest or common < search.min_common:
            continue
        if not scratch.common[end] or not search.is_target[end] or (search.only_later and end < source):
            continue
        if own_hubs:
            scratch.common[end] += _walk(
                lists, search.hub_starts, search.terms, scratch.marks, source, end, scratch.sums, end
            )
        if scratch.common[end] < search.min_common:
            continue
        total = scratch.sums[end, 0] if has_sums else 0.0
        scratch.scores[end] = _score(search.kind, np.int64(scratch.common[end]), total, own_size, search.sizes[end])
        kept = _keep(search, scratch, kept, end)
        lowest = scratch.scores[scratch.kept[0]] if kept == search.top else lowest
    return kept


@inlined
def _keep(search: Search, scratch: _Scratch, size: int, end: int) -> int:
    """Adds a candidate to those that are kept, in place of the worst if the heap is full, and returns their number."""
    heap = scratch.kept
    if not search.top or size < search.top:
        at = size
        while search.top and at and _is_worse(search, scratch, end, heap[(at - 1) >> 1]):
            heap[at], at = heap[(at - 1) >> 1], (at - 1) >> 1
        heap[at] = end
        return size + 1
    if _is_worse(search, scratch, heap[0], end):
        at = 0
        while 2 * at + 1 < size:
            left, right = 2 * at + 1, min(2 * at + 2, size - 1)
            child = right if _is_worse(search, scratch, heap[right], heap[left]) else left
            if not _is_worse(search, scratch, heap[child], end):
                break
            heap[at], at = heap[child], child
        heap[at] = end
    return size


@inlined
def _is_worse(search: Search, scratch: _Scratch, one: int, other: int) -> bool:
    if scratch.scores[one] != scratch.scores[other]:
        return bool(scratch.scores[one] < scratch.scores[other])
    if scratch.common[one] != scratch.common[other]:
        return bool(scratch.common[one] < scratch.common[other])
    return bool(search.keys[one] > search.keys[other])
