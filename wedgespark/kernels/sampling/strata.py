"""Numbering the wedges, so that drawing one is drawing an integer.

A numbering lays its wedges out by class, then by centre in key order, and gives each a number.
The driver needs only each shard's count per class to send a drawn number to its shard.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wedgespark.kernels.arrays import Array, nth_pair, offsets_of, pair_count, sums_by
from wedgespark.kernels.classes import Classes
from wedgespark.kernels.directed import WEDGE_TYPES, wedge_links
from wedgespark.kernels.ids import keys
from wedgespark.kernels.shards.view import Lists, ShardView


@dataclass(frozen=True)
class Drawn:
    """Three arrays of vertex keys, compact or not, and one more fact about each draw."""

    center: Array
    left: Array
    right: Array
    details: Array  # For a wedge, these are the centre's links to the two ends.

    @property
    def corners(self) -> tuple[Array, Array, Array]:
        return self.center, self.left, self.right

    def compact(self) -> Drawn:
        return Drawn(keys.compact(self.center), keys.compact(self.left), keys.compact(self.right), self.details)


@dataclass(frozen=True)
class Draws:
    numbers: Array
    words: Array | None = None  # These random words serve numberings whose number does not say everything.


class Countable(Protocol):
    def count_per_class(self, view: ShardView) -> Array: ...


class Numbering(Countable, Protocol):
    @property
    def needs_words(self) -> bool: ...

    def draw(self, view: ShardView, draws: Draws) -> Drawn: ...


@dataclass(frozen=True)
class CenteredWedges:
    """Every wedge has one number. Its class is that of its centre."""

    classes: Classes
    needs_words = False

    def count_per_class(self, view: ShardView) -> Array:
        degrees, groups, counts = view.profiles
        return sums_by(self.classes.of(degrees, groups), pair_count(degrees) * counts, self.classes.count)

    def draw(self, view: ShardView, draws: Draws) -> Drawn:
        centers = view.centers(self.classes)
        chosen, ranks = locate(pair_count(view.shard.degrees[centers]), draws.numbers)
        return _same_list_wedges(view, view.lists(), centers[chosen], ranks)


@dataclass(frozen=True)
class Centers:
    """Every vertex of degree 2 or more has one number, good for a uniform wedge at that vertex."""

    classes: Classes
    needs_words = True

    def count_per_class(self, view: ShardView) -> Array:
        degrees, groups, counts = view.profiles
        return sums_by(self.classes.of(degrees, groups), (degrees >= 2) * counts, self.classes.count)

    def draw(self, view: ShardView, draws: Draws) -> Drawn:
        assert draws.words is not None
        return random_wedges(view, view.centers(self.classes)[draws.numbers], draws.words)


@dataclass(frozen=True)
class OrderedWedges:
    """The wedges whose centre ranks below both ends: one class. A triangle holds exactly one."""

    needs_words = False

    def count_per_class(self, view: ShardView) -> Array:
        return np.array([pair_count(view.lists(upward=True).sizes).sum()])

    def draw(self, view: ShardView, draws: Draws) -> Drawn:
        lists = view.lists(upward=True)
        return _same_list_wedges(view, lists, *locate(pair_count(lists.sizes), draws.numbers))


@dataclass(frozen=True)
class DirectedWedges:
    """All wedges, or the ordered ones, with a class for each of WEDGE_TYPES."""

    ordered: bool
    needs_words = False

    def count_per_class(self, view: ShardView) -> Array:
        return np.array([self._per_center(view, *links).sum() for links in WEDGE_TYPES.values()])

    def draw(self, view: ShardView, draws: Draws) -> Drawn:
        centers, left, right = np.empty((3, len(draws.numbers)), np.int64)
        first_number = 0
        for left_link, right_link in WEDGE_TYPES.values():
            weights = self._per_center(view, left_link, right_link)
            numbers = draws.numbers - first_number
            first_number += int(weights.sum())
            own = np.flatnonzero((numbers >= 0) & (draws.numbers < first_number))
            lefts, rights = self._lists(view, left_link), self._lists(view, right_link)
            chosen, ranks = locate(weights, numbers[own])
            i, j = nth_pair(ranks) if left_link == right_link else np.divmod(ranks, rights.sizes[chosen])
            centers[own], left[own], right[own] = chosen, lefts.entry(chosen, i), rights.entry(chosen, j)
        return wedges_at(view, centers, left, right)

    def _lists(self, view: ShardView, link: int) -> Lists:
        return view.lists(upward=self.ordered, link=link)

    def _per_center(self, view: ShardView, left_link: int, right_link: int) -> Array:
        lefts, rights = self._lists(view, left_link).sizes, self._lists(view, right_link).sizes
        return pair_count(lefts) if left_link == right_link else lefts * rights


def random_wedges(view: ShardView, centers: Array, words: Array) -> Drawn:
    """Chooses two distinct neighbours of each centre uniformly, by a random 64-bit word."""
    degrees = view.shard.degrees[centers].astype(np.uint64)
    first = (words % degrees).view(np.int64)
    second = (keys.mix(words) % (degrees - np.uint64(1))).view(np.int64)
    second += second >= first
    return wedges_at(view, centers, view.lists().entry(centers, first), view.lists().entry(centers, second))


def locate(weights: Array, numbers: Array) -> tuple[Array, Array]:
    """Finds the owner of each number, and its rank among that owner's."""
    offsets = offsets_of(weights)
    owners = np.searchsorted(offsets, numbers, "right") - 1
    return owners, numbers - offsets[owners]


def _same_list_wedges(view: ShardView, lists: Lists, centers: Array, ranks: Array) -> Drawn:
    first, second = nth_pair(ranks)
    return wedges_at(view, centers, lists.entry(centers, first), lists.entry(centers, second))


def wedges_at(view: ShardView, centers: Array, left: Array, right: Array) -> Drawn:
    shard = view.shard
    links = wedge_links(shard.links_at(left), shard.links_at(right))
    return Drawn(shard.vertex_keys(centers), shard.neighbor_keys(left), shard.neighbor_keys(right), links)
