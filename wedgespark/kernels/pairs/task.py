"""A task that has the lists between two colours, and scores or searches their pairs. `sending.py` has the scheme."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, joined, offsets_of, offsets_within, ranges, starts_run
from wedgespark.kernels.counting.grid import Grid
from wedgespark.kernels.ids import keys
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.ids.names import Names, to_mask
from wedgespark.kernels.pairs import layouts, plain, scores
from wedgespark.kernels.pairs.layouts import Block, Found, Lists, Search, Terms
from wedgespark.kernels.pairs.scores import Scored
from wedgespark.kernels.pairs.sending import Ends, Links, Runs
from wedgespark.kernels.shards.view import Vertices


@cache
def loops(worth_compiling: bool) -> ModuleType:
    if not worth_compiling:
        return plain
    try:
        from wedgespark.kernels.pairs import compiled
    except Exception:  # Numba is absent, or was built for another NumPy.
        return plain
    return compiled


class Wanted(NamedTuple):
    """The options of a search for similar vertices."""

    top: int | None
    score: scores.Column
    min_common: int
    unlinked: bool
    hub_degree: int | None


class PairTask:
    def __init__(self, received: Iterator[Any], grid: Grid, task: int, *, weighted: bool, compiles: bool) -> None:
        """Reads the shards' messages, which come first. Any others are left in `rest`."""
        self._loops, self._weighted, self.rest = loops(compiles), weighted, received
        described = list(self._leading(Ends))
        everyone = Vertices.concatenate([part.vertices for part in described])
        colours = grid.colours_of(everyone.keys)
        order = np.lexsort([everyone.degrees, colours])  # Most wedges end at a few hubs, which then share the cache.
        self.ends, self._numbers = everyone.take(order), keys.KeyNumbers(everyone.keys[order])
        self._lengths = joined([part.lengths for part in described], np.float64)[order[: len(order) * weighted]]
        self.has_two_colours = grid.colours_in(task) == 2
        lower_colour = next(colour for colour in range(grid.colours) if task in grid.tasks_with(colour))
        links: list[Array] = []
        known_runs = []
        for parcel in self._leading(Runs, Links):
            members = self._numbers.of(parcel.members)
            is_known = members < len(self.ends)
            if isinstance(parcel, Runs):
                sizes = np.diff(offsets_within(is_known, offsets_of(parcel.sizes)))
                weights = parcel.weights[is_known] if weighted else parcel.weights
                known_runs.append(
                    parcel._replace(sizes=sizes.astype(np.int32), members=members[is_known], weights=weights)
                )
            else:
                links.append(_as_one(np.repeat(self._numbers.of(parcel.owners), parcel.sizes), members)[is_known])
        self._links = joined(links, np.int64)
        del links
        self._links.sort()
        self._degrees, of_middles = _by_middle(known_runs, weighted)
        self._terms = scores.terms_of(self._degrees, weighted=weighted)
        first_colour = int(np.count_nonzero(colours == lower_colour))
        splits = of_middles.offsets[:-1].copy()
        if self.has_two_colours:
            splits += np.diff(offsets_within(of_middles.members < first_colour, of_middles.offsets))
        self._block = Block(self._loops.transposed(of_middles, len(self.ends)), of_middles, splits, first_colour)

    def _leading(self, *kinds: type) -> Iterator[Any]:
        for parcel in self.rest:
            if not isinstance(parcel, kinds):
                self.rest = chain([parcel], self.rest)
                return
            yield parcel

    def numbers_of(self, ids: Array | Names, form: IdForm) -> Array:
        """Finds some ids among the ends. One that is absent gets their number, even if a name of theirs has its key."""
        numbers = self._numbers.of(form.keys_of(ids)).astype(np.int64)
        if isinstance(ids, Names) and self.ends.names is not None:
            import pyarrow.compute as pc

            known = np.flatnonzero(numbers < len(self.ends))
            differ = pc.not_equal(ids.take(known).to_arrow(), self.ends.names.take(numbers[known]).to_arrow())
            numbers[known[to_mask(differ)]] = len(self.ends)
        return numbers

    def scored(self, src: Array, dst: Array) -> Scored:
        """Scores any pairs of numbers from `numbers_of`."""
        known = np.flatnonzero((src < len(self.ends)) & (dst < len(self.ends)) & (src != dst))
        own = self._completed(self._counted(src[known], dst[known]))
        whole = Scored._make(np.zeros((len(src), *column.shape[1:]), column.dtype) for column in own)
        for column, part in zip(whole, own, strict=True):
            column[known] = part
        degrees = np.append(self.ends.degrees, np.uint32(0))
        return whole._replace(src_degrees=degrees[src], dst_degrees=degrees[dst])

    def _counted(self, src: Array, dst: Array) -> Found:
        pairs = Found(src, dst, np.zeros(len(src), np.int64), np.zeros((len(src), 2 + self._weighted)))
        lists = self._block.of_ends
        self._loops.add_common(lists, lists.offsets[:-1], self._terms, pairs)
        return pairs

    def _completed(self, pairs: Found) -> Scored:
        src, dst, common, sums = pairs
        if self._weighted:
            lengths = self._lengths[src], self._lengths[dst]
            sums[:, scores.WEIGHTS] = layouts.score(layouts.WEIGHTED_COSINE, common, sums[:, scores.WEIGHTS], *lengths)
        asked = _as_one(src, dst)
        order, linked = np.argsort(asked), np.zeros(len(src), bool)  # Searches in order stay in the cache.
        if len(self._links):
            linked[order] = self._links.take(np.searchsorted(self._links, asked[order]), mode="clip") == asked[order]
        return Scored(linked, self.ends.degrees[src], self.ends.degrees[dst], common, sums)

    def similar(
        self, wanted: Wanted, sources: Array | None, excluded: Array, barred: Array
    ) -> Iterator[tuple[Array, Array, Scored]]:
        """Finds each source's best pairs here, or all. `barred` has a row of sources and a row of their targets."""
        count, is_target = len(self.ends), np.ones(len(self.ends), bool)
        is_target[excluded] = False
        is_once = sources is None and wanted.top is None  # A pair then has no direction.
        if sources is None:
            sources = np.flatnonzero(is_target[: self._block.first_colour]) if is_once else np.arange(count)
        barred = np.hstack([barred, barred[::-1]]) if wanted.top is None else barred
        if wanted.unlinked:
            links = np.array([self._links >> 32, self._links & 0xFFFFFFFF], np.int32)
            barred = np.concatenate([barred, links, links[::-1]], axis=1, dtype=np.int32)
        search = self._search(wanted, _as_lists(barred, count), is_target, is_once)
        del barred
        for pairs in self._loops.candidates(self._block, search, sources.astype(np.int64)):
            if len(pairs.src):  # The best were found by one score, and now get the others.
                counted = self._counted(pairs.src, pairs.dst) if wanted.top else pairs
                yield pairs.src, pairs.dst, self._completed(counted)

    def _search(self, wanted: Wanted, barred: Lists, is_target: Array, is_once: bool) -> Search:
        lists, terms, ranking = self._block.of_ends, self._terms, wanted.score
        if wanted.top:
            values = terms.values[:, [] if ranking.sum is None else [ranking.sum]]
            terms = Terms(np.ascontiguousarray(values), 0 if ranking.sum == scores.WEIGHTS else -1)
        is_hub = lists.members >= np.searchsorted(self._degrees, wanted.hub_degree or np.inf, "right")
        hubs = np.flatnonzero(is_hub)
        hub_counts = np.diff(offsets_within(is_hub, lists.offsets, hubs))
        parts = (
            np.square(lists.weights[hubs]) if terms.weighted == 0 else terms.values[lists.members[hubs], :1].sum(axis=1)
        )
        bounds = np.bincount(np.repeat(np.arange(len(self.ends)), hub_counts), parts, len(self.ends)) * 1.0
        assert ranking.kind is not None
        return Search(
            terms,
            lists.offsets[1:] - hub_counts,
            np.sqrt(bounds) if terms.weighted == 0 else bounds,  # By Cauchy and Schwarz, two roots bound a product.
            barred,
            is_target,
            is_once,
            wanted.min_common,
            min(wanted.top or 0, len(self.ends)),
            ranking.kind,
            self._lengths if ranking.sum == scores.WEIGHTS else self.ends.degrees * 1.0,
            self.ends.keys,
        )


def _as_one(one: Array, other: Array) -> Array:
    """Packs each pair of numbers into one integer, the same in either order."""
    return np.asarray(np.minimum(one, other).astype(np.int64) << 32 | np.maximum(one, other))


def _as_lists(pairs: Array, count: int) -> Lists:
    packed = pairs[0].astype(np.int64) << 32
    packed |= pairs[1]
    packed.sort()
    return Lists(np.searchsorted(packed, np.arange(count + 1) << 32), packed.astype(np.uint32), np.zeros(0))


def _by_middle(parts: list[Runs], weighted: bool) -> tuple[Array, Lists]:
    """Joins the runs of each middle, and returns the middles' degrees and lists. It empties `parts`."""
    middles = joined([keys.expand(part.middles) for part in parts], np.uint64)
    degrees = joined([part.degrees for part in parts], np.uint32)
    sizes = joined([part.sizes for part in parts], np.int32)
    order = np.lexsort(
        [np.repeat([part.colour for part in parts], [len(part.sizes) for part in parts] or 0), middles, degrees]
    )
    offsets, starts = offsets_of(sizes[order]), np.empty(len(order), np.int64)
    starts[order] = offsets[:-1]
    members, weights = np.empty(offsets[-1], np.uint32), np.empty(offsets[-1] * weighted)
    while parts:
        part = parts.pop()
        places = ranges(starts[len(starts) - len(part.sizes) :], part.sizes)
        starts = starts[: len(starts) - len(part.sizes)]
        members[places], weights[places[: len(part.weights)]] = part.members, part.weights
    firsts = np.flatnonzero(starts_run(middles[order]))
    return degrees[order[firsts]], Lists(offsets[np.append(firsts, len(order))], members, weights)
