"""The totals that the driver holds about a graph. Their size does not grow with the number of vertices."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wedgespark.errors import InputError
from wedgespark.kernels.arrays import Array, runs
from wedgespark.kernels.directed import MUTUAL
from wedgespark.kernels.exact_sums import exact_total
from wedgespark.kernels.ids import sides
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.shards.ranking import Levels, Ranking, shard_levels
from wedgespark.kernels.shards.shard import Shard
from wedgespark.support import thresholds

CENSUS = "census"


class WeightCensus(NamedTuple):
    """A shard counts each edge from its own end, and the graph counts each once. All weights are absolute here."""

    total: Fraction = Fraction(0)
    of_wedges: Fraction = Fraction(0)  # This is the sum of `Shard.wedge_weights`.
    positive: int = 0
    negative: int = 0
    neutral: int = 0
    smallest: float = math.inf  # Zeros are left out.
    largest: float = 0.0
    has_arcs: bool = True

    @property
    def last_bit(self) -> int:
        """Gives an exponent below every bit of the weights, and of their geometric means as those are rounded."""
        return math.frexp(self.smallest)[1] - 55 if self.largest else 0

    @classmethod
    def of(cls, shard: Shard) -> WeightCensus:
        if (weights := shard.weights) is None:
            return cls()
        signed, negative = int(np.count_nonzero(weights)), int(np.count_nonzero(weights < 0))
        sizes = np.abs(weights) if negative else weights
        counts = signed - negative, negative, len(weights) - signed
        ends = float(sizes.min(initial=math.inf, where=signed == len(sizes) or sizes > 0)), float(sizes.max(initial=0))
        return cls(
            exact_total(shard.strengths), exact_total(shard.wedge_weights), *counts, *ends, shard.arcs is not None
        )

    @classmethod
    def of_graph(cls, parts: Sequence[WeightCensus]) -> WeightCensus:
        totals, of_wedges, positive, negative, neutral, smallest, largest, has_arcs = zip(cls(), *parts, strict=True)
        edges = sum(positive) // 2, sum(negative) // 2, sum(neutral) // 2
        return cls(
            Fraction(sum(totals), 2), Fraction(sum(of_wedges)), *edges, min(smallest), max(largest), all(has_arcs)
        )


@dataclass(frozen=True)
class ShardCensus:
    degrees: Array
    vertex_counts: Array
    mutual_entries: int
    levels: Levels
    has_codes: bool
    left: tuple[Array, Array] | None  # These are the same degrees and counts for a two-mode graph's left side.
    weights: WeightCensus

    @classmethod
    def of(cls, shard: Shard, index: int, shards: int, ids: IdForm) -> ShardCensus:
        degrees, counts = runs(np.sort(shard.degrees))
        mutual = int(np.count_nonzero(shard.entries.astype(np.uint8) & MUTUAL == MUTUAL))
        levels = shard_levels(shard, index, shards)
        left = runs(np.sort(shard.degrees[sides.sides_of(shard.ids) == sides.LEFT])) if ids.two_mode else None
        return cls(
            degrees, counts.astype(np.uint32), mutual, levels, shard.dictionary is None, left, WeightCensus.of(shard)
        )


@dataclass(frozen=True)
class Census:
    vertices_by_degree: Mapping[int, int]  # The degrees are in ascending order.
    mutual_edges: int
    ranking: Ranking
    has_codes: bool  # If so, keys travel in 4 bytes.
    left_by_degree: Mapping[int, int] | None
    weights: WeightCensus

    @classmethod
    def of(cls, by_shard: Mapping[int, ShardCensus], shards: int, ids: IdForm) -> Census:
        lefts = [part.left for part in by_shard.values() if part.left is not None]
        census = cls(
            _added([(part.degrees, part.vertex_counts) for part in by_shard.values()]),
            sum(part.mutual_entries for part in by_shard.values()) // 2,
            Ranking({index: part.levels for index, part in by_shard.items()}, shards),
            all(part.has_codes for part in by_shard.values()),
            _added(lefts) if ids.two_mode else None,
            WeightCensus.of_graph([part.weights for part in by_shard.values()]),
        )
        if census.max_degree > (most := thresholds.current.max_degree):
            raise InputError(f"a vertex has {census.max_degree:,} neighbours; the most supported is {most:,}.")
        if census.wedges >= 1 << 63:
            raise InputError(f"the graph has {census.wedges:.2e} wedges; the most supported is 2**63.")
        return census

    @property
    def vertices(self) -> int:
        return sum(self.vertices_by_degree.values())

    @property
    def centers(self) -> int:
        """Returns the vertices of degree 2 or more."""
        return sum(count for degree, count in self.vertices_by_degree.items() if degree >= 2)

    @property
    def has_sides(self) -> bool:
        return self.left_by_degree is not None

    @property
    def left_vertices(self) -> int | None:
        return None if self.left_by_degree is None else sum(self.left_by_degree.values())

    @property
    def edges(self) -> int:
        return sum(degree * count for degree, count in self.vertices_by_degree.items()) // 2

    @property
    def wedges(self) -> int:
        return sum(degree * (degree - 1) // 2 * count for degree, count in self.vertices_by_degree.items())

    @property
    def max_degree(self) -> int:
        return max(self.vertices_by_degree, default=0)


def _added(histograms: list[tuple[Array, Array]]) -> dict[int, int]:
    total = Counter[int]()
    for degrees, counts in histograms:
        total.update(dict(zip(degrees.tolist(), counts.tolist(), strict=True)))
    return dict(sorted(total.items()))
