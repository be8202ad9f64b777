"""The true value of every measure, from NetworkX and the definitions alone."""

import json
import statistics
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations
from math import comb

import igraph
import networkx as nx
import pytest
import scipy.sparse

from wedgespark.results.estimates import named_estimates

CODES = ("030T", "030C", "120D", "120C", "120U", "210", "300")
WEDGE_NAMES = {
    ("out", "out"): "out_out",
    ("in", "out"): "in_out",
    ("in", "in"): "in_in",
    ("in", "mutual"): "mutual_in",
    ("mutual", "out"): "mutual_out",
    ("mutual", "mutual"): "mutual_mutual",
}


def digraph(arcs):
    graph = nx.DiGraph(arcs)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def triangles_of(graph):
    return {frozenset((a, b, c)) for a, b in graph.edges for c in nx.common_neighbors(graph, a, b)}


def wedge_type(directed, center, left, right):
    def link(end):
        out, back = directed.has_edge(center, end), directed.has_edge(end, center)
        return "mutual" if out and back else "out" if out else "in"

    return WEDGE_NAMES[tuple(sorted((link(left), link(right))))]


def directed_wedges(directed):
    graph = directed.to_undirected()
    return Counter(wedge_type(directed, center, *ends) for center in graph for ends in combinations(graph[center], 2))


def true_values(arcs, labels=None, *, directed=True):
    """By measure name, with log2 bins. A directed measure that is not listed is 0."""
    graph = digraph(arcs).to_undirected()
    clustering, at_vertex, triangles = nx.clustering(graph), nx.triangles(graph), triangles_of(graph)
    centers = [clustering[vertex] for vertex in graph if graph.degree[vertex] >= 2]
    values = {
        "triangles": len(triangles),
        "transitivity": nx.transitivity(graph),
        "average_clustering": nx.average_clustering(graph),
        "average_clustering_min_degree_2": sum(centers) / max(len(centers), 1),
    }

    sets = defaultdict(set)
    for vertex, degree in graph.degree:
        if degree >= 2:
            top = 1 << (degree - 1).bit_length()
            sets[f"degree_bins[{top // 2 + 1}-{top}]"].add(vertex)
    for vertex in [] if labels is None else {*graph, *labels}:
        sets[f"groups[{json.dumps(labels.get(vertex), ensure_ascii=False)}]"].add(vertex)
    for name, members in sets.items():
        wedges = sum(comb(graph.degree[vertex], 2) for vertex in members if vertex in graph)
        values[f"{name}.transitivity"] = sum(at_vertex.get(vertex, 0) for vertex in members) / max(wedges, 1)
        values[f"{name}.average_clustering"] = sum(clustering.get(vertex, 0) for vertex in members) / len(members)
        values[f"{name}.triangles"] = sum(not members.isdisjoint(triangle) for triangle in triangles)
    return values | (_directed_values(digraph(arcs), triangles) if directed else {})


def _directed_values(directed, triangles):
    wedges, closed, typed = directed_wedges(directed), Counter(), Counter()
    for triangle in triangles:
        code = nx.triad_type(nx.DiGraph((a, b) for a in triangle for b in triangle if directed.has_edge(a, b)))
        typed[code] += 1
        closed.update((wedge_type(directed, center, *triangle - {center}), code) for center in triangle)
    values = {f"directed.triangles[{code}]": count for code, count in typed.items()}
    return values | {f"directed.closures[{name}][{code}]": n / wedges[name] for (name, code), n in closed.items()}


def vertex_rows(arcs):
    directed = digraph(arcs)
    graph, fagiolo = directed.to_undirected(), nx.clustering(directed)
    for vertex, degree in graph.degree:
        ldbc = directed.subgraph(graph[vertex]).number_of_edges() / max(degree * (degree - 1), 1)
        cycles = sum(directed.has_edge(b, vertex) for a in directed[vertex] for b in directed[a])
        yield vertex, degree, nx.triangles(graph, vertex), nx.clustering(graph, vertex), fagiolo[vertex], ldbc, cycles


def edge_rows(arcs):
    graph = digraph(arcs).to_undirected()
    for a, b, jaccard in nx.jaccard_coefficient(graph, graph.edges):
        yield min(a, b), max(a, b), len(list(nx.common_neighbors(graph, a, b))), jaccard


def weighted_graph(rows, repeats):
    """Each edge has its merged `weight`, and that weight's absolute value as `size`."""
    graph, weights = digraph(row[:2] for row in rows).to_undirected(), defaultdict(list)
    for a, b, weight in rows:
        weights[frozenset((a, b))].append(Fraction(str(weight)))
    for a, b, attributes in graph.edges(data=True):
        merged = float(
            {"sum": sum, "max": max, "min": min, "mean": statistics.mean}[repeats](weights[frozenset((a, b))])
        )
        attributes.update(weight=merged, size=abs(merged))
    return graph


def _wedge_weights(graph, center):
    """Adds up the weights of the closed wedges at a vertex, and those of all."""
    sizes = {other: attributes["size"] for other, attributes in graph[center].items()}
    closed = sum(sizes[a] + sizes[b] for a, b in combinations(sizes, 2) if graph.has_edge(a, b))
    return closed, sum(sizes.values()) * (len(sizes) - 1)


def _negative_edges(graph):
    """Gives the number of negative edges of each triangle that has no neutral one."""
    weights = {one: [graph[a][b]["weight"] for a, b in combinations(one, 2)] for one in triangles_of(graph)}
    return {one: sum(weight < 0 for weight in own) for one, own in weights.items() if all(own)}


def weighted_values(graph, *, signed):
    closed, possible = zip(*(_wedge_weights(graph, vertex) for vertex in graph), strict=True)
    values = {
        "weighted.average_clustering": sum(a / b for a, b in zip(closed, possible, strict=True) if b) / len(graph),
        "weighted.transitivity": sum(closed) / (sum(possible) or 1),
    }
    if signed:
        counts = Counter(_negative_edges(graph).values())
        values |= {f"signed.triangles[{'+' * (3 - count)}{'-' * count}]": counts[count] for count in range(4)}
        values["signed.balance"] = (counts[0] + counts[2]) / max(counts.total(), 1)
    return values


def weighted_vertex_columns(graph, *, signed):
    has_weight = any(size for *_, size in graph.edges(data="size"))
    onnela, negatives = nx.clustering(graph, weight="size") if has_weight else Counter(), _negative_edges(graph)
    for vertex in sorted(graph):
        closed, possible = _wedge_weights(graph, vertex)
        parities = Counter(count % 2 for triangle, count in negatives.items() if vertex in triangle)
        signs = (parities[0], parities[1]) if signed else ()
        yield graph.degree(vertex, "size"), closed / (possible or 1), onnela[vertex], *signs


def four_cycles(graph):
    """Each as its set of edges."""
    return {
        frozenset(map(frozenset, [(a, b), (b, c), (c, d), (d, a)]))
        for a, c in combinations(graph, 2)
        for b, d in combinations(nx.common_neighbors(graph, a, c), 2)
    }


def four_cliques(graph):
    return {one | {d} for one in triangles_of(graph) for d in set.intersection(*(set(graph[corner]) for corner in one))}


def quad_values(arcs):
    graph = digraph(arcs).to_undirected()
    matrix = nx.to_scipy_sparse_array(graph, weight=None)
    common = scipy.sparse.triu(matrix @ matrix, 1).data
    cycles = int((common * (common - 1)).sum()) // 4
    paths = sum(
        (len(graph[a]) - 1) * (len(graph[b]) - 1) - len(graph[a].keys() & graph[b].keys()) for a, b in graph.edges
    )
    values = {"four_cycles": cycles, "four_cliques": len(four_cliques(graph)), "three_paths": paths}
    return {f"quads.{name}": value for name, value in {**values, "cycle_closure": 4 * cycles / max(paths, 1)}.items()}


def induced_values(arcs):
    """From igraph's census of motifs, which numbers the six connected ones like this."""
    census = igraph.Graph.from_networkx(digraph(arcs).to_undirected()).motifs_randesu(4)
    classes = {"star": 4, "path": 6, "tailed_triangle": 7, "cycle": 8, "diamond": 9, "clique": 10}
    return {f"quads.induced[{name}]": census[number] for name, number in classes.items()}


def cycles_at_vertices(graph):
    """A vertex and each other one that lies opposite it make a cycle with any two of their common neighbours."""
    opposite = {one: Counter(far for near in graph[one] for far in graph[near] if far != one) for one in graph}
    return {one: sum(comb(common, 2) for common in counts.values()) for one, counts in opposite.items()}


def truss_rows(arcs, k):
    core = nx.k_truss(digraph(arcs).to_undirected(), k)
    return sorted((min(a, b), max(a, b), len(core[a].keys() & core[b].keys())) for a, b in core.edges)


def published_values(known):
    """The same, from an entry of graphs.json."""
    values = {name: value for name, value in known.items() if not isinstance(value, dict | list)}
    for one in known["degree_bins"]:
        for name in ("transitivity", "average_clustering", "triangles"):
            values[f"degree_bins[{one['min_degree']}-{one['max_degree']}].{name}"] = one[name]
    return values | {f"directed.triangles[{code}]": count for code, count in known["directed"]["triangles"].items()}


def estimates(summary):
    return {measure.name: estimate for measure, estimate in named_estimates(summary)}


def assert_exactly(summary, truth):
    found = estimates(summary)
    assert {name for name in truth if summary.directed or not name.startswith("directed")} <= found.keys()
    for name, estimate in found.items():
        assert estimate.method == "exact", name
        assert estimate.low == estimate.value == estimate.high, name
        expected = truth.get(name, 0) if name.startswith("directed") else truth[name]
        assert estimate.value == pytest.approx(expected, rel=1e-12, abs=0), name


def holds(estimate, value):
    slack = 1e-12 * value
    return estimate.low - slack <= value <= estimate.high + slack
