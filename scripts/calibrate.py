"""How often the intervals hold, and how wide they are. Its tables are those of docs/accuracy.md.

python -m scripts.calibrate coverage EDGES [--groups LABELS] [--weight COLUMN | --heavy-tails]
python -m scripts.calibrate bias EDGES
python -m scripts.calibrate samplers EDGES
"""

from __future__ import annotations

import argparse
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np
import pyarrow as pa

import wedgespark as ws
from wedgespark.kernels.tallies import Tally
from wedgespark.measures import passes
from wedgespark.measures.passes import ALL_ORDERED
from wedgespark.measures.populations import all_centers
from wedgespark.measures.sampling.sampler import Plan, Sample, Sampler
from wedgespark.results.estimates import named_estimates
from wedgespark.stats.estimate import EXACT, basis_of, sampled, scaled
from wedgespark.stats.intervals import CLOPPER_PEARSON
from wedgespark.support import thresholds

DELTA = 0.05
# Loose enough that a graph of some ten thousand edges has more wedges than draws.
TARGETS: dict[str, Any] = {"delta": DELTA, "epsilon": 0.04, "relative_error": 0.04}
PAPER_SAMPLES = (2_000, 8_000, 32_000)

Trials = Mapping[str, list[ws.Estimate]]


def trials(graph: ws.PreparedGraph, seeds: Iterable[int], **options: Any) -> Trials:
    """Every run's estimate of each measure that was ever sampled, by its name."""
    found = defaultdict(list)
    with thresholds.using(thresholds.Thresholds(steps_per_draw=0)):  # So small a graph would be counted exactly.
        for seed in seeds:
            for measure, estimate in named_estimates(ws.analyze(graph, seed=seed, **{**TARGETS, **options})):
                found[measure.name].append(estimate)
    return {name: runs for name, runs in found.items() if any(run.method != EXACT for run in runs)}


def true_values(graph: ws.PreparedGraph, groups: Any = None) -> dict[str, float]:
    exact = ws.analyze(graph, exact=True, directed=True, induced=True, groups=groups)
    return {measure.name: estimate.value for measure, estimate in named_estimates(exact)}


def bias(runs: list[ws.Estimate], truth: float) -> float:
    """How far the mean of the runs is off, in standard errors.

    Where hits are so rare that few runs have any, the runs' own spread understates that error. It is at least that of
    draws that are 0 or 1 and have the true mean.
    """
    values, basis = np.array([run.value for run in runs]), basis_of(runs[0])
    variance = float(values.var(ddof=1))
    if basis is not None and runs[0].method == CLOPPER_PEARSON and not basis.offset:
        variance = max(variance, truth * (basis.scale - truth) / runs[0].samples)
    off = float(values.mean()) - truth
    return 0.0 if abs(off) <= 1e-12 * truth else off / math.sqrt(variance / len(runs)) if variance else math.inf


def misses(estimates: Iterable[ws.Estimate], truth: float) -> int:
    return sum(not estimate.low <= truth <= estimate.high for estimate in estimates)


def narrowed(estimate: ws.Estimate, factor: float) -> ws.Estimate:
    low, high = (estimate.value + (end - estimate.value) * factor for end in (estimate.low, estimate.high))
    return replace(estimate, low=low, high=high)


def family_of(name: str) -> str:
    return re.sub(r"\[.*\]", "", name)


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def _worst_bias(found: Trials, truth: Mapping[str, float]) -> tuple[str, str]:
    name = max(found, key=lambda name: abs(bias(found[name], truth[name])))
    share = fmean(run.value for run in found[name]) / truth[name] - 1 if truth[name] else 0
    return name, f"{share:+.2%} ({abs(bias(found[name], truth[name])):.1f} SE)"


def _bias(graph: ws.PreparedGraph, seeds: int) -> None:
    found = trials(graph, range(seeds), samples=200, directed=True, induced=True)
    _row("Measures", "The worst", "Its bias")
    _row(*["---"] * 3)
    _row(len(found), *_worst_bias(found, true_values(graph)))


def _coverage(graph: ws.PreparedGraph, seeds: int, groups: str | None) -> None:
    truth = true_values(graph, groups)
    header = (
        "Sampler",
        "Estimator",
        "Measures",
        "Coverage",
        "Worst coverage",
        "Worst bias",
        "Mean error",
        "Mean width",
    )
    _row(*header)
    _row(*["---"] * len(header))
    for sampler in ("ordered", "uniform"):
        found = trials(graph, range(seeds), sampler=sampler, directed=True, induced=sampler == "ordered", groups=groups)
        for family in dict.fromkeys(map(family_of, found)):
            own = {name: runs for name, runs in found.items() if family_of(name) == family}
            missed = [misses(runs, truth[name]) for name, runs in own.items()]
            pairs = [(run, truth[name]) for name, runs in own.items() for run in runs if truth[name]]
            _row(
                sampler,
                f"`{family}`",
                len(own),
                f"{1 - sum(missed) / sum(map(len, own.values())):.3f}",
                f"{1 - max(missed) / seeds:.3f}",
                _worst_bias(own, truth)[1],
                f"{fmean(abs(run.value / true - 1) for run, true in pairs):.2%}",
                f"{fmean((run.high - run.low) / true for run, true in pairs):.1%}",
            )


def triangle_counts(graph: ws.PreparedGraph, sampler: str, size: int, repeats: int) -> list[ws.Estimate]:
    """Independent estimates of the triangle count, drawn in shared passes to save time."""
    inner = graph._graph
    stratum, per_triangle = (ALL_ORDERED, 1) if sampler == "ordered" else (all_centers(inner.census).by_wedge, 3)
    passes.count_strata(inner, [stratum.numbering])
    drawer = Sampler(inner, seed=size)

    def plan() -> Plan[list[Sample]]:
        samples = [drawer.draw(stratum, size, Tally, repeat) for repeat in range(repeats)]
        yield samples
        return samples

    return [
        scaled(sampled(CLOPPER_PEARSON, sample.tally.closed, size, DELTA), sample.population, per_triangle)
        for sample in drawer.run(plan())
    ]


def relative_rmse(estimates: list[ws.Estimate], truth: float) -> float:
    return float(np.sqrt(np.mean([(estimate.value / truth - 1) ** 2 for estimate in estimates])))


def _samplers(graph: ws.PreparedGraph, seeds: int) -> None:
    truth = ws.analyze(graph, exact=True).triangles.value
    _row("Samples", "Sampler", "Coverage", "RMS error", "Mean width")
    _row(*["---"] * 5)
    for size in PAPER_SAMPLES:
        for sampler in ("uniform", "ordered"):
            runs = triangle_counts(graph, sampler, size, seeds)
            width = fmean(run.high - run.low for run in runs) / truth
            coverage = 1 - misses(runs, truth) / seeds
            _row(f"{size:,}", sampler, f"{coverage:.3f}", f"{relative_rmse(runs, truth):.2%}", f"{width:.1%}")


def _with_heavy_tails(path: str) -> Any:
    """The weights follow Pareto's law with the index 1/2, so they have no mean. A third of them are negative."""
    edges, random = ws.read_edges(path, engine="numpy"), np.random.default_rng(0)
    weights = (1 + random.pareto(0.5, len(edges))) * random.choice([1, 1, -1], len(edges))
    return edges.append_column("weight", pa.array(weights))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=("coverage", "bias", "samplers"))
    parser.add_argument("edges")
    parser.add_argument("--groups")
    parser.add_argument("--weight", help="a column of weights, which may be signed")
    parser.add_argument("--heavy-tails", action="store_true", help="give each row a made-up weight and sign")
    parser.add_argument("--seeds", type=int, default=1000)
    arguments = parser.parse_args()
    edges, weight = arguments.edges, arguments.weight
    if arguments.heavy_tails:
        edges, weight = _with_heavy_tails(edges), "weight"
    with ws.prepare(edges, engine="numpy", weight=weight, signed=bool(weight)) as graph:
        if arguments.table == "coverage":
            _coverage(graph, arguments.seeds, arguments.groups)
        else:
            {"bias": _bias, "samplers": _samplers}[arguments.table](graph, arguments.seeds)


if __name__ == "__main__":
    main()
