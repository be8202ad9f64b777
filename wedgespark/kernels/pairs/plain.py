"""The inner loops for pairs, in NumPy. `compiled.py` has the first three too, with the same results."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from wedgespark.kernels.arrays import Array, ranges, runs, search_lists, slices_by_weight
from wedgespark.kernels.pairs.layouts import Block, Found, Lists, Search, Terms, score
from wedgespark.support import thresholds


def transposed(lists: Lists, count: int) -> Lists:
    """Turns lists of so many members round. Each new list ascends."""
    tagged = np.arange(len(lists.members), dtype=np.uint64)
    tagged.view(np.uint32)[1::2] = lists.members
    tagged.sort()
    order, owners = tagged.view(np.uint32)[::2], np.arange(len(lists.offsets) - 1, dtype=np.uint32)
    offsets = np.searchsorted(tagged, np.arange(count + 1, dtype=np.uint64) << np.uint64(32))
    return Lists(offsets, np.repeat(owners, np.diff(lists.offsets))[order], lists.weights[order[: len(lists.weights)]])


def add_common(lists: Lists, starts: Array, terms: Terms, pairs: Found) -> None:
    """Adds each pair's common middles to its count and its sums. Each end's list is taken from its start on."""
    sizes = lists.offsets[1:] - starts
    is_turned = sizes[pairs.src] > sizes[pairs.dst]
    shorter, longer = np.where(is_turned, pairs.dst, pairs.src), np.where(is_turned, pairs.src, pairs.dst)
    for piece in slices_by_weight(sizes[shorter], thresholds.current.piece_items):
        own = np.repeat(np.arange(piece.start, piece.stop), sizes[shorter[piece]])
        entries = ranges(starts[shorter[piece]], sizes[shorter[piece]])
        middles = lists.members.take(entries)
        places = search_lists(lists.members, starts[longer[own]], sizes[longer[own]], middles)
        hits = np.flatnonzero(lists.members.take(places) == middles)
        weights = lists.weights[entries[hits]] * lists.weights[places[hits]] if terms.weighted >= 0 else lists.weights
        _add(pairs, own[hits], terms, middles[hits], weights)


def candidates(block: Block, search: Search, sources: Array) -> Iterator[Found]:
    """Yields the pairs that the search finds for some sources, with all their common middles counted."""
    lists, barred = block.of_ends, search.barred
    for pairs in _proposed(block, search, sources):
        is_barred = np.zeros(len(pairs.src), bool)
        if len(doubtful := np.flatnonzero(sizes := np.diff(barred.offsets)[pairs.src])):
            places = search_lists(
                barred.members, barred.offsets[pairs.src[doubtful]], sizes[doubtful], pairs.dst[doubtful]
            )
            is_barred[doubtful] = barred.members[places] == pairs.dst[doubtful]
        is_other = pairs.dst > pairs.src if search.only_later else pairs.dst != pairs.src
        pairs = pairs.take(np.flatnonzero(is_other & search.is_target[pairs.dst] & ~is_barred))
        add_common(lists, search.hub_starts, search.terms, pairs)
        pairs = pairs.take(np.flatnonzero(pairs.common >= search.min_common))
        if search.top:
            totals = pairs.sums[:, :1].sum(axis=1)
            scores = score(search.kind, pairs.common, totals, search.sizes[pairs.src], search.sizes[pairs.dst])
            pairs = pairs.take(best(pairs.src, scores, pairs.common, search.keys[pairs.dst], search.top)[0])
        yield pairs


def best(sources: Array, scores: Array, common: Array, target_keys: Array, top: int) -> tuple[Array, Array]:
    """Finds the positions of each source's best pairs, and their ranks from 1."""
    order = np.lexsort([target_keys, -common.astype(np.int64), -scores, sources])
    sizes = runs(sources[order])[1]
    ranks = ranges(np.ones_like(sizes), sizes)
    return order[ranks <= top], ranks[ranks <= top]


def _add(pairs: Found, at: Array, terms: Terms, middles: Array, weights: Array) -> None:
    """`np.add.at` adds in the order of its arguments, as the compiled loops do."""
    np.add.at(pairs.common, at, 1)
    for column in range(terms.values.shape[1]):
        np.add.at(pairs.sums[:, column], at, weights if column == terms.weighted else terms.values[middles, column])


def _proposed(block: Block, search: Search, sources: Array) -> Iterator[Found]:
    """Walks the wedges of the middles that are no hubs, a bounded number at a time."""
    lists, middles, width = block.of_ends, block.of_middles, search.terms.values.shape[1]
    proposers = search.hub_starts[sources] - lists.offsets[sources]
    for group in slices_by_weight(proposers, thresholds.current.bulk_items):
        owners = np.repeat(sources[group].astype(np.int64), proposers[group])
        entries = ranges(lists.offsets[sources[group]], proposers[group])
        through = lists.members.take(entries)
        is_first = owners < block.first_colour
        starts = np.where(is_first, block.splits[through], middles.offsets[through])
        sizes = np.where(is_first, middles.offsets[through + 1], block.splits[through]) - starts
        unfinished = Found.with_room(0, width)
        for piece in slices_by_weight(sizes, thresholds.current.bulk_items):
            wedges = np.repeat(np.arange(piece.start, piece.stop), sizes[piece])
            places = ranges(starts[piece], sizes[piece])
            earlier = unfinished.src << 32 | unfinished.dst
            each, numbers = np.unique(
                np.append(earlier, owners[wedges] << 32 | middles.members[places]), return_inverse=True
            )
            pairs = Found(each >> 32, each & 0xFFFFFFFF, np.zeros(len(each), np.int64), np.zeros((len(each), width)))
            pairs.common[numbers[: len(earlier)]], pairs.sums[numbers[: len(earlier)]] = unfinished[2:]
            is_weighted = search.terms.weighted >= 0
            weights = lists.weights[entries[wedges]] * middles.weights[places] if is_weighted else lists.weights
            _add(pairs, numbers[len(earlier) :], search.terms, through[wedges], weights)
            cut = np.searchsorted(pairs.src, owners[piece.stop]) if piece.stop < len(owners) else len(each)
            yield pairs.take(slice(cut))
            unfinished = pairs.take(slice(cut, None))
