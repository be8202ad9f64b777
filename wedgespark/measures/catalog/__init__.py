"""The measures that have draws of their own. `results/figures.py` declares their fields."""

from wedgespark.measures.catalog import four_cliques, four_cycles, induced, signed, weighted
from wedgespark.measures.catalog.pattern import Search

SEARCHES: tuple[type[Search], ...] = (
    four_cycles.FourCycles,
    four_cliques.FourCliques,
    induced.Induced,
    weighted.WeightedShares,
    signed.SignedTriangles,
)
