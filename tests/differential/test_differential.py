"""Every figure and table against brute force, in the shapes that two cores and small graphs would otherwise hide.

WEDGESPARK_TEST_SEEDS=2000 makes it the long form, and WEDGESPARK_TEST_SEEDS=17:18 runs one seed again.
"""

import os
import random

import networkx as nx
import numpy as np
import pytest

import wedgespark as ws
from tests import oracle
from tests.differential import cases, thresholds
from tests.graphs import rows, table, text
from wedgespark.kernels.ids.names import Names

SEEDS = range(*map(int, os.environ.get("WEDGESPARK_TEST_SEEDS", "60").split(":")))
SPARK_SEEDS = SEEDS[:: 20 if len(SEEDS) <= 60 else 50]
NEVER_BY_CHANCE = 1e-9


def prepared(case, folder, engine):
    options = {**engine, "partitions": case.partitions, "two_mode": case.two_mode}
    if case.way_in == "table":
        return ws.prepare(table(case.rows), **options)
    if case.way_in == "text":
        (folder / "edges.tsv").write_text(text([("src", "dst"), *case.rows]))
        return ws.prepare(folder / "edges.tsv", **options)
    earlier = case.rows if case.way_in == "stored" else case.rows[: len(case.rows) * 4 // 5 + 1]
    with ws.prepare(table(earlier), **options) as graph:
        graph.save(folder / "graph")
    if case.way_in == "stored":
        return ws.prepare(folder / "graph", **engine)
    return ws.prepare([folder / "graph", table(case.rows[len(earlier) :] or case.rows[:1])], **options)


def check_tables(graph, case):
    found = rows(ws.vertex_clustering(graph, directed=case.directed))
    assert found == sorted(row if case.directed else row[:4] for row in oracle.vertex_rows(case.rows))
    assert rows(ws.degrees(graph)) == [row[:2] for row in found]
    assert rows(ws.edge_triangles(graph)) == sorted(oracle.edge_rows(case.rows))
    listed = rows(ws.sample_triangles(graph, all=True, directed=True))
    directed = oracle.digraph(case.rows)
    undirected = directed.to_undirected()
    assert sorted(sorted(row[:3]) for row in listed) == sorted(map(sorted, oracle.triangles_of(undirected)))
    for row in listed:
        assert row[3:] == (*map(undirected.degree, row[:3]), nx.triad_type(nx.DiGraph(directed.subgraph(row[:3]))))


def check_two_mode_tables(graph, arcs):
    assert rows(ws.vertex_clustering(graph)) == sorted((*end, degree, 0, 0) for end, degree in nx.Graph(arcs).degree)
    assert rows(ws.edge_triangles(graph)) == sorted({(*left, *right, 0, 0) for left, right in arcs})


def check(case, folder, patch, engine):
    chance = random.Random(case.seed)
    arcs = [((a, "left"), (b, "right")) for a, b in case.rows] if case.two_mode else case.rows
    truth = oracle.true_values(arcs, case.labels, directed=case.directed) | oracle.quad_values(arcs)
    asked = {"directed": case.directed, "quads": True, "groups": case.labels and table(case.labels.items())}
    sampling = {**asked, **case.sampling, "delta": NEVER_BY_CHANCE}

    thresholds.lower(thresholds.OF_DRAWS, chance, patch)
    plainly = ws.analyze(table(case.rows), two_mode=case.two_mode, engine="numpy", partitions=1, **sampling)
    for name, estimate in oracle.estimates(plainly).items():
        assert oracle.holds(estimate, truth.get(name, 0) if name.startswith("directed") else truth[name]), name

    cycles, paths = plainly.quads.four_cycles.value, plainly.quads.three_paths.value
    assert not paths or plainly.quads.cycle_closure.value == pytest.approx(min(4 * cycles / paths, 1))

    thresholds.lower(thresholds.OF_WORK, chance, patch)
    with prepared(case, folder, engine) as graph:
        oracle.assert_exactly(ws.analyze(graph, exact=True, **asked), truth)
        check_two_mode_tables(graph, arcs) if case.two_mode else check_tables(graph, case)
        sampled = ws.analyze(graph, **sampling)
    assert oracle.estimates(sampled) == oracle.estimates(plainly)


@pytest.mark.parametrize("seed", SEEDS)
def test_on_the_numpy_engine(seed, tmp_path, monkeypatch):
    case = cases.draw(seed)
    monkeypatch.setattr("wedgespark.engines.local.LocalEngine.parallelism", case.cores)
    if case.ids == "crowded names":
        hashed, few_slots = Names.keys, np.uint64(7 << 61 | (1 << 42) - 1)
        monkeypatch.setattr(Names, "keys", lambda names, salt: hashed(names, salt) & few_slots)
    check(case, tmp_path, monkeypatch, {"engine": "numpy"})


@pytest.mark.slow
@pytest.mark.parametrize("seed", SPARK_SEEDS)
def test_on_spark(seed, spark, tmp_path, monkeypatch):
    """The workers keep their own thresholds, so only those that the driver applies are lowered."""
    case = cases.draw(seed)
    case.partitions = min(case.partitions, 9)
    monkeypatch.setattr("wedgespark.engines.spark.engine.SparkEngine.parallelism", 1 + seed % 3)
    check(case, tmp_path, monkeypatch, {"spark": spark})
