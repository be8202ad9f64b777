"""Chi-square tests that every wedge of every stratum is drawn as often as it should be."""

from collections import Counter
from functools import partial
from itertools import combinations
from math import comb

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import wedgespark as ws
from tests import oracle
from tests.graphs import rows, social, table
from wedgespark.graph import groups
from wedgespark.kernels.directed import WEDGE_TYPES
from wedgespark.kernels.ids import keys
from wedgespark.kernels.tallies import Tally
from wedgespark.measures import passes, populations
from wedgespark.measures.passes import ALL_ORDERED
from wedgespark.measures.sampling.paper import directed_stratum
from wedgespark.measures.sampling.sampler import Sampler
from wedgespark.reading.descriptions.options import ReadOptions
from wedgespark.reading.source import Source

# Vertex 0 has most of the wedges, so the partitions' weights are very unequal.
ARCS = [(a + 1, b + 1) for a, b in social(14, 3)] + [(0, leaf) for leaf in range(1, 31)]
DIRECTED = oracle.digraph(ARCS)
GRAPH = DIRECTED.to_undirected()
WEDGES = [(center, *sorted(ends)) for center in GRAPH for ends in combinations(GRAPH[center], 2)]
DRAWS = 100_000
SIGNIFICANCE = 1e-4  # each test; about a hundred are made


def assert_distributed_as(drawn, weights):
    observed = Counter(drawn)
    assert observed.keys() <= weights.keys()
    if len(weights) > 1:
        expected = np.array(list(weights.values())) / sum(weights.values()) * observed.total()
        assert stats.chisquare([observed[one] for one in weights], expected).pvalue > SIGNIFICANCE


def uniform(wedges):
    return dict.fromkeys(wedges, 1)


def by_vertex(wedges):
    return {wedge: 1 / comb(GRAPH.degree[wedge[0]], 2) for wedge in wedges}


def drawn_from(graph, stratum, monkeypatch):
    """The wedges that a measure's sample is made of, caught on their way to the closure pass."""
    caught = []
    closing = passes.closing
    with monkeypatch.context() as patch:
        patch.setattr(passes, "closing", lambda *given: caught.append(given[1]) or closing(*given))
        passes.count_strata(graph, [stratum.numbering])
        sampler = Sampler(graph, seed=0)
        sampler.run(iter([[sampler.draw(stratum, DRAWS, Tally)]]))
    (wedges,) = caught
    center, left, right = (keys.ids_of_keys(keys.expand(corner)) for corner in wedges.corners)
    return zip(center.tolist(), np.minimum(left, right).tolist(), np.maximum(left, right).tolist(), strict=True)


@pytest.fixture(params=[1, 7], ids="{} partitions".format)
def prepared(request):
    with ws.prepare(table(ARCS), engine="numpy", partitions=request.param) as graph:
        yield graph


@pytest.fixture
def draw(prepared, monkeypatch):
    return partial(drawn_from, prepared._graph, monkeypatch=monkeypatch)


def test_the_check_notices_a_small_bias():
    weights = {wedge: 1.15 if wedge[0] == 0 else 1 for wedge in WEDGES}
    chances = np.array(list(weights.values())) / sum(weights.values())
    biased = [WEDGES[at] for at in np.random.default_rng(0).choice(len(WEDGES), DRAWS, p=chances)]
    with pytest.raises(AssertionError):
        assert_distributed_as(biased, uniform(WEDGES))


def test_whole_graph_and_bins(prepared, draw):
    census = prepared._graph.census
    ends = [(2, 5), (6, 30)]
    sets = [populations.all_centers(census), *populations.degree_bins(census, ends)]
    for vertices, (low, high) in zip(sets, [(2, 30), *ends], strict=True):
        own = [wedge for wedge in WEDGES if low <= GRAPH.degree[wedge[0]] <= high]
        assert_distributed_as(draw(vertices.by_wedge), uniform(own))
        assert_distributed_as(draw(vertices.by_vertex), by_vertex(own))


def test_groups(prepared, monkeypatch):
    labels = table([(vertex, str(vertex % 2)) for vertex in GRAPH], ("vertex", "label"))
    labelled = groups.attach(
        prepared._graph, groups.Labels.of(Source.of_labels(prepared._graph.engine, labels, ReadOptions()))
    )
    for parity, vertices in enumerate(populations.labelled_groups(labelled)[:2]):
        own = [wedge for wedge in WEDGES if wedge[0] % 2 == parity]
        assert_distributed_as(drawn_from(labelled.graph, vertices.by_wedge, monkeypatch), uniform(own))
        assert_distributed_as(drawn_from(labelled.graph, vertices.by_vertex, monkeypatch), by_vertex(own))


def ordered_wedges():
    """Below degree 16, the ranking is exactly by degree and then by key."""
    rank = {vertex: (degree, keys.keys_of_ids(np.array([vertex]))[0]) for vertex, degree in GRAPH.degree}
    return [wedge for wedge in WEDGES if min(wedge, key=rank.get) == wedge[0]]


def test_ordered_wedges(draw):
    assert_distributed_as(draw(ALL_ORDERED), uniform(ordered_wedges()))


@pytest.mark.parametrize("ordered", [False, True])
def test_directed_wedges(ordered, draw):
    wedges = ordered_wedges() if ordered else WEDGES
    for name in WEDGE_TYPES:
        if own := [wedge for wedge in wedges if oracle.wedge_type(DIRECTED, *wedge) == name]:
            assert_distributed_as(draw(directed_stratum(name, ordered=ordered)), uniform(own))
    union = passes.Stratum("union", directed_stratum("in_out", ordered=ordered).numbering, (1, 3, 4))
    own = [wedge for wedge in wedges if oracle.wedge_type(DIRECTED, *wedge) in ("in_out", "mutual_in", "mutual_out")]
    assert_distributed_as(draw(union), uniform(own))


@pytest.mark.parametrize(("weight", "weights"), [("wedges", uniform), ("uniform", by_vertex)])
def test_the_public_stages(prepared, weight, weights):
    centers = ws.sample_centers(prepared, DRAWS, weight=weight)
    found = rows(ws.check_closure(prepared, ws.generate_wedges(prepared, centers)))
    assert len(found) == DRAWS
    assert_distributed_as(((center, *sorted(ends)) for center, *ends, _ in found), weights(WEDGES))
    assert all(closed == GRAPH.has_edge(left, right) for _, left, right, closed in set(found))


@pytest.mark.parametrize("route", ["sampled", "enumerated"])
def test_sampled_triangles_are_uniform(route, lower):
    graph = nx.Graph(social(60, 5))
    count = 20_000
    if route == "sampled":
        lower(first_triangle_round=1)
        count = 200  # so few that drawing them is cheaper than listing all
    with ws.prepare(table(graph.edges), engine="numpy", partitions=3) as prepared:
        samples = [rows(ws.sample_triangles(prepared, count, seed=seed)) for seed in range(20_000 // count)]
    assert {len(sample) for sample in samples} == {count}
    assert_distributed_as(
        (frozenset(row[:3]) for sample in samples for row in sample), uniform(oracle.triangles_of(graph))
    )


@pytest.mark.parametrize("max_samples", [10, 1000, 10**7])
def test_sampling_triangles_where_there_are_none_ends(max_samples):
    edges = table(nx.complete_bipartite_graph(30, 30).edges)
    with pytest.raises(ws.InputError, match="no triangles"):
        ws.sample_triangles(edges, 5, engine="numpy", max_samples=max_samples)
