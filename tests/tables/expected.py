"""Features and scores by NetworkX, or by their definitions."""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from itertools import combinations

import networkx as nx
import pyarrow as pa
import pytest

from tests import oracle

MERGES = {"sum": sum, "max": max, "min": min, "mean": lambda terms: sum(terms) / len(terms)}


def records(table):
    return table.to_pylist() if isinstance(table, pa.Table) else [row.asDict() for row in table.collect()]


def closely(row):
    return {
        name: pytest.approx(value, rel=1e-11, abs=0) if isinstance(value, float) else value
        for name, value in row.items()
    }


def assert_same(table, expected, key):
    """Holds a table to a dictionary of rows, which are known by some of their columns."""
    found = {tuple(row.pop(name) for name in key): row for row in records(table)}
    assert (found.keys(), len(found)) == (expected.keys(), len(records(table)))
    for name, row in found.items():
        assert row == closely(expected[name]), name


def features(rows, *, lone=(), values=None, directed=False, repeats=None, signed=False, quads=False):
    """Takes rows of two ends and perhaps a weight. `values` has a dictionary of the vertices' values for each name."""
    arcs = [row[:2] for row in rows]
    digraph = oracle.digraph(arcs)
    digraph.add_nodes_from(lone)
    graph = digraph.to_undirected()
    triangles, clustering, mean_degrees = nx.triangles(graph), nx.clustering(graph), nx.average_neighbor_degree(graph)
    found = {}
    for vertex in graph:
        ego = {vertex, *graph[vertex]}
        paths = [end for middle in graph[vertex] for end in graph[middle] if end != vertex]
        ego_edges = graph.subgraph(ego).number_of_edges()
        found[vertex] = {
            "degree": graph.degree(vertex),
            "triangles": triangles[vertex],
            "clustering": clustering[vertex],
            "mean_neighbor_degree": mean_degrees[vertex],
            "closure": sum(end in ego for end in paths) / (len(paths) or 1),
            "ego_edges": ego_edges,
            "ego_boundary_edges": nx.cut_size(graph, ego),
            "effective_size": sum(
                1 - len(ego & set(graph[other]) - {vertex}) / Fraction(len(ego) - 1) for other in graph[vertex]
            )
            * 1.0,
        }
    for name, value_of in (values or {}).items():
        _add_values(found, graph, name, value_of)
    if directed:
        by_direction = {row[0]: row[4:] for row in oracle.vertex_rows([*arcs, *zip(lone, lone, strict=True)])}
        for vertex, row in found.items():
            before, after = set(digraph.predecessors(vertex)), set(digraph.successors(vertex))
            row.update(in_neighbors=len(before), out_neighbors=len(after), mutual_neighbors=len(before & after))
            row.update(zip(("directed_clustering", "ldbc_clustering", "cycles"), by_direction[vertex], strict=True))
    if repeats:
        _add_weights(found, [*rows, *((vertex, vertex, 0) for vertex in lone)], repeats, signed, directed)
    for vertex, cycles in oracle.cycles_at_vertices(graph).items() if quads else ():
        found[vertex]["four_cycles"] = cycles
    return {vertex: {"four_cycles": 0, **row} if quads else row for vertex, row in found.items()}


def _add_values(found, graph, name, value_of):
    for vertex, row in found.items():
        known = [other for other in graph[vertex] if value_of.get(other) is not None]
        in_triangles = [other for other in known for _ in set(graph[other]) & set(graph[vertex])]
        total, by_triangles = (sum(Fraction(value_of[other]) for other in own) for own in (known, in_triangles))
        row[f"{name}_neighbor_sum"] = float(total)
        row[f"{name}_neighbor_mean"] = float(total / len(known)) if known else None
        row[f"{name}_triangle_mean"] = float(by_triangles / len(in_triangles)) if in_triangles else None


def _add_weights(found, rows, repeats, signed, directed):
    graph = oracle.weighted_graph(rows, repeats)
    names = ["strength", "barrat_clustering", "onnela_clustering", "balanced_triangles", "unbalanced_triangles"]
    for vertex, columns in zip(sorted(graph), oracle.weighted_vertex_columns(graph, signed=signed), strict=True):
        found[vertex].update(zip(names, columns, strict=False))
    of_arcs, sums, sizes = defaultdict(list), Counter(), Counter()
    for src, dst, weight in rows:
        if src != dst and directed:
            of_arcs[src, dst].append(Fraction(str(weight)))
    for (src, dst), weights in of_arcs.items():
        for end in ((src, "out"), (dst, "in")):
            sums.update({(*end, "strength"): MERGES[repeats](weights), (*end, "rows"): len(weights)})
            sizes[end] += sum(map(abs, weights))
    for vertex, way in ((vertex, way) for vertex in found for way in ("in", "out") if directed):
        # Terms of both signs may cancel, and the floats' sum is then only as good as its largest term.
        found[vertex][f"{way}_strength"] = _Near(float(sums[vertex, way, "strength"]), 1e-12 * sizes[vertex, way])
        found[vertex][f"{way}_rows"] = sums[vertex, way, "rows"]


class _Near:
    def __init__(self, value, error):
        self.value, self.error = value, error

    def __eq__(self, other):
        return abs(other - self.value) <= self.error

    def __repr__(self):
        return f"{self.value} ± {float(self.error)}"


def graph_features(rows, *, lone=(), repeats=None):
    graph = oracle.digraph(row[:2] for row in rows).to_undirected()
    graph.add_nodes_from(lone)
    weights = {"total_weight": oracle.weighted_graph(rows, repeats).size("size")} if repeats else {}
    return {
        "vertices": len(graph),
        "edges": graph.number_of_edges(),
        "wedges": sum(math.comb(degree, 2) for _, degree in graph.degree),
        "triangles": sum(nx.triangles(graph).values()) // 3,
        "transitivity": nx.transitivity(graph),
        "average_clustering": nx.average_clustering(graph),
        "density": nx.density(graph),
        "max_degree": max(degree for _, degree in graph.degree),
        **weights,
    }


def scores(graph, pairs, *, weighted=False):
    """Yields the scores of pairs of distinct vertices, which the graph need not have."""
    graph = graph.copy()
    graph.add_nodes_from(end for pair in pairs for end in pair)
    indices = nx.jaccard_coefficient, nx.adamic_adar_index, nx.resource_allocation_index, nx.preferential_attachment
    for (src, dst), *by_networkx in zip(pairs, *(index(graph, pairs) for index in indices), strict=True):
        common = set(graph[src]) & set(graph[dst])
        jaccard, adamic_adar, allocation, attachment = (own[2] for own in by_networkx)
        row = {
            "linked": graph.has_edge(src, dst),
            "src_degree": graph.degree(src),
            "dst_degree": graph.degree(dst),
            "common_neighbors": len(common),
            "jaccard": jaccard,
            "cosine": len(common) / (math.sqrt(attachment) or 1),
            "adamic_adar": adamic_adar,
            "resource_allocation": allocation,
            "preferential_attachment": attachment,
        }
        if weighted:
            lengths = math.prod(math.hypot(*(edge["weight"] for edge in graph[end].values())) for end in (src, dst))
            terms = [graph[src][middle]["weight"] * graph[dst][middle]["weight"] / (lengths or 1) for middle in common]
            row["weighted_cosine"] = _Near(math.fsum(terms), 1e-12 * sum(map(abs, terms)))
        yield row


def proposed_pairs(graph, hub_degree=None):
    """Finds each pair, in both orders, that has a common neighbour of at most that degree."""
    middles = (middle for middle in graph if hub_degree is None or graph.degree(middle) <= hub_degree)
    return {pair for middle in middles for a, b in combinations(graph[middle], 2) for pair in ((a, b), (b, a))}
