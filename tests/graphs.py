"""Graphs for the tests, and conversions between their forms."""

import random
import shlex
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pyarrow as pa

import wedgespark as ws
from wedgespark.support import thresholds

ROOT = Path(__file__).parent.parent
PAPER_EXAMPLE = [(1, 2), (1, 3), (2, 4), (3, 4), (3, 5), (4, 5), (4, 6), (4, 7), (6, 7)]


def social(vertices=600, links=8, seed=0):
    """Skewed degrees, many triangles, and every directed type."""
    chance = random.Random(seed)
    arcs = []
    for pair in nx.powerlaw_cluster_graph(vertices, links, 0.6, seed=seed).edges:
        arcs += chance.choice([[pair], [pair[::-1]], [pair, pair[::-1]]])
    return arcs


def table(edges, names=("src", "dst")):
    return pa.table(dict(zip(names, map(list, zip(*edges, strict=True)), strict=True)))


def text(edges, delimiter="\t"):
    return "".join(f"{src}{delimiter}{dst}\n" for src, dst in edges)


def analyze(edges, **options):
    return ws.analyze(
        table(edges) if isinstance(edges, list) and isinstance(edges[0], tuple) else edges, engine="numpy", **options
    )


def rows(result):
    """The rows of either engine's table, as sorted tuples."""
    found = result.to_pylist() if isinstance(result, pa.Table) else [row.asDict() for row in result.collect()]
    return sorted(tuple(row.values()) for row in found)


def read(path, **options):
    """The rows that the reader finds, sorted."""
    return rows(ws.read_edges(path, engine="numpy", **options))


def keywords(flags):
    """Turns flags, as a message gives them, into the keywords of the Python interface."""
    found = {}
    for word in shlex.split(flags):
        if word.startswith("--"):
            name = word[2:].removeprefix("no-").replace("-", "_")
            found[name] = not word.startswith("--no-")
        else:
            found[name] = {"skip_rows": int, "missing_weight": float}.get(name, str)(word)
    return found


def persisted(spark):
    """Returns the ids of the RDDs that Spark keeps. The checkpoint of an earlier test may still be among them."""
    return set(spark.sparkContext._jsc.getPersistentRDDs().keys())


def counts(summary):
    return summary.graph.vertices, summary.graph.edges, summary.triangles.value


def lowered(**sizes):
    """Sets thresholds by name, inside a `with` block."""
    return thresholds.using(replace(thresholds.current, **sizes))
