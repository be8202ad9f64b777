"""What a measure with draws of its own declares, and the choice between sampling and counting it.

A pattern is sampled as a count of hits among numbered candidates, in the same rounds and passes as the triangles.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from wedgespark.graph.graph import Graph
from wedgespark.kernels.sampling.quad_strata import UpwardEdges
from wedgespark.kernels.sampling.strata import Countable
from wedgespark.kernels.tallies import Hits
from wedgespark.measures import passes
from wedgespark.measures.catalog.certainties import Certainties
from wedgespark.measures.catalog.measure import EstimateName, Measure
from wedgespark.measures.counting import shuffles, triangle_counts
from wedgespark.measures.options import Options
from wedgespark.measures.passes import Check, Stratum
from wedgespark.measures.sampling import rounds
from wedgespark.measures.sampling.sampler import Plan, Sampler
from wedgespark.stats.estimate import EXACT, Estimate, scaled
from wedgespark.support import thresholds

T = TypeVar("T")


class PatternCount(Measure):
    scopes, is_count = ("quads",), True
    slack = 1  # Its target is this many times --relative-error.

    def allowed_error(self, value: float, which: EstimateName, certain: Certainties, options: Options) -> float:
        return self.slack * options.relative_error * value


class Searched(Measure, ABC):
    """A measure that has draws and an exact counter of its own."""

    @abstractmethod
    def is_asked(self, graph: Graph, options: Options) -> bool: ...

    @abstractmethod
    def numberings(self, graph: Graph, options: Options) -> list[Countable]:
        """Lists what its plan needs counted in each shard, so that one pass can count it for all measures."""

    @abstractmethod
    def plan(self, search: PatternSearch) -> Plan[dict[str, Any]]:
        """Returns its field of the summary's section by name, and any others that are found along with it."""

    def work_of_counting(self, graph: Graph) -> str | None:
        """Words the number of steps that --exact announces before it starts."""
        return None


class Pattern(PatternCount, Searched):
    def is_asked(self, graph: Graph, options: Options) -> bool:
        return bool(options.quads and graph.census.wedges)


@dataclass(frozen=True)
class HitCount:
    """Samples a pattern's candidates. Where there are too many to number, each number stands for `unit` of them."""

    count: rounds.Count
    unit: int

    def run(self, delta: float) -> Plan[Estimate]:
        estimate = (yield from self.count.run(delta)).estimate
        return estimate if self.unit == 1 else scaled(estimate, self.unit)


@dataclass
class PatternSearch:
    """Holds what the plans of all patterns share."""

    sampler: Sampler
    options: Options
    found: dict[str, Any]  # The triangles and the patterns put their figures here when their plans end.
    _counted: dict[Any, Any] = field(default_factory=dict)

    @property
    def graph(self) -> Graph:
        return self.sampler.graph

    def once(self, count: Callable[[Graph], T]) -> T:
        """Runs a counter that several measures need, or remembers its result."""
        if count not in self._counted:
            self._counted[count] = count(self.graph)
        result: T = self._counted[count]
        return result

    def has_run(self, count: Callable[[Graph], Any]) -> bool:
        return count in self._counted

    def is_exact(self, name: str) -> bool:
        return name in self.found and self.found[name].method == EXACT

    def steps_to_count_triangles(self) -> int:
        return shuffles.wedges_to_check(self.graph) + rounds.STEPS_PER_EDGE * self.graph.census.edges

    def exact_triangles(self) -> int:
        if self.is_exact("triangles"):
            return int(self.found["triangles"].value)
        return triangle_counts.tally_triangles(self.graph, []).closed

    def sampled_or_counted(self, sample: Plan[T], steps: Callable[[], int], count: Callable[[], T]) -> Plan[T]:
        """Runs one of the two: the one that the options ask for, or else the one that `steps` shows to be better."""
        options = self.options
        if options.exact:
            return count()
        if options.samples is not None or options.sampler == "uniform":
            return (yield from sample)
        affordable = rounds.affordable_steps(self.graph.census.edges, options)
        return (yield from rounds.unless_counting_is_better(sample, steps, count, affordable))

    def hits(
        self,
        name: str,
        candidates: UpwardEdges,
        check: Check,
        allowed_error: Callable[[float], float],
        rarity: float,
        kind: int = 0,
    ) -> HitCount:
        """The name seeds the draws. `rounds.Count` explains `allowed_error` and `rarity`."""
        unit_bits = max(
            self.sampler.population(Stratum(name, candidates)).bit_length() - thresholds.current.most_number_bits, 0
        )
        stratum = Stratum(name, replace(candidates, unit_bits=unit_bits), check=check)
        passes.count_strata(self.graph, [stratum.numbering])
        options = self.options
        if unit_bits:  # Its numbers are then not candidates, so it can only be sampled.
            options = replace(options, max_samples=min(options.max_samples, self.sampler.population(stratum) - 1))
        count = rounds.Count(
            self.sampler, options, name, [stratum], Hits, lambda hits: hits.by_kind[kind], allowed_error, rarity
        )
        return HitCount(count, 1 << unit_bits)
