"""Weighted clustering. Both measures are closed shares of the wedges that `kernels/sampling/weight_strata.py` draws."""

from __future__ import annotations

from wedgespark.kernels.classes import EVERYONE
from wedgespark.kernels.sampling.strata import Countable, OrderedWedges
from wedgespark.kernels.sampling.weight_strata import WeightedCenters, WeightedWedges
from wedgespark.kernels.tallies import Tally
from wedgespark.measures.catalog.pattern import Fields, Search
from wedgespark.measures.counting.exact_counts import Need
from wedgespark.measures.passes import Stratum
from wedgespark.measures.sampling.paper import UniformSampling
from wedgespark.measures.sampling.sampler import Plan
from wedgespark.stats.estimate import Estimate, exact, sampled, scaled
from wedgespark.stats.intervals import CLOPPER_PEARSON


class WeightedShares(Search):
    scope, needs = "weighted", [Need.WEIGHTS]

    def is_asked(self) -> bool:
        return self.graph.provenance.weighting is not None

    def _strata(self) -> list[Stratum]:
        if not self.graph.may_have_triangles or not (total := self.graph.census.weights.of_wedges):
            return []
        by_center = Stratum("weighted centres", WeightedCenters(EVERYONE))
        return [by_center, Stratum("weighted wedges", WeightedWedges(float(total)))]

    def numberings(self) -> list[Countable]:
        return [OrderedWedges(), *(stratum.numbering for stratum in self._strata() if not self.options.exact)]

    def without_work(self) -> Fields | None:
        return None if self._strata() else self._fields(exact(0.0), exact(0.0))

    def sampled(self) -> Plan[Fields]:
        census, delta = self.graph.census, self.options.delta
        size = UniformSampling(self.sampler, self.options, delta).size
        samples = [self.sampler.draw(stratum, size, Tally) for stratum in self._strata()]
        yield samples
        of_centers, transitivity = (sampled(CLOPPER_PEARSON, sample.tally.closed, size, delta) for sample in samples)
        return self._fields(scaled(of_centers, census.centers, census.vertices), transitivity)

    def exactly(self) -> Fields:
        census, (clustering, closed_weight, *_) = self.graph.census, self.counts.found[Need.WEIGHTS]
        shares = clustering / census.vertices, closed_weight / census.weights.of_wedges
        return self._fields(*(exact(min(float(share), 1.0), self.counts.wedges_checked) for share in shares))

    def _fields(self, clustering: Estimate, transitivity: Estimate) -> Fields:
        total = float(self.graph.census.weights.total)
        return {"total_weight": total, "average_clustering": clustering, "transitivity": transitivity}
