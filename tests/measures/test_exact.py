"""Exact counts and tables against NetworkX, by the compiled loops and by NumPy's."""

import logging
import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wedgespark as ws
from tests import oracle
from tests.graphs import ROOT, analyze, rows, social, table
from tests.measures.test_against_networkx import arc_lists
from wedgespark.engines.spark.shipping import zip_bytes
from wedgespark.kernels import closing, exchange, keys, loops
from wedgespark.measures import exact

AVAILABLE = "numba" if find_spec("numba") else "numpy"
needs_numba = pytest.mark.skipif(AVAILABLE != "numba", reason="Numba is not installed")


def check_everything(arcs, **options):
    labels = {arc[0]: "xyz"[len(str(arc[0])) % 3] for arc in arcs}
    with ws.prepare(table(arcs), **options) as graph:
        summary = ws.analyze(graph, exact=True, directed=True, groups=table(labels.items()))
        vertices, edges = rows(ws.vertex_clustering(graph, directed=True)), rows(ws.edge_triangles(graph))
    oracle.assert_exactly(summary, oracle.true_values(arcs, labels))
    assert (vertices, edges) == (sorted(oracle.vertex_rows(arcs)), sorted(oracle.edge_rows(arcs)))
    assert sum(row[2] for row in edges) == 3 * summary.triangles.value
    return summary


@needs_numba
@settings(max_examples=40)
@given(arc_lists(), st.integers(1, 9))
def test_both_kinds_of_loops_equal_networkx(arcs, partitions):
    by_numpy = check_everything(arcs, engine="numpy", partitions=partitions)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loops, "COMPILED_FROM_WEDGES", 0)
        compiled = check_everything(arcs, engine="numpy", partitions=partitions)
    assert compiled == by_numpy
    assert (by_numpy.run.kernels, compiled.run.kernels) == (
        ("numpy", "numba") if compiled.graph.wedges else (None, None)
    )


@pytest.mark.parametrize("compiled_from", [0, 10**9])
@pytest.mark.parametrize("stride", [1, 50_021])
def test_in_tiny_batches(compiled_from, stride, monkeypatch):
    monkeypatch.setattr(loops, "COMPILED_FROM_WEDGES", compiled_from)
    monkeypatch.setattr(loops.Loops, "batch_entries", 7)
    monkeypatch.setattr(keys.Numbers, "_TABLE_FROM_KEYS", 1)
    for module, limits in (
        (exchange, ["MESSAGE_ENTRIES", "_ENTRIES_AT_ONCE"]),
        (closing, ["_WEDGES_AT_ONCE", "_TRIANGLES_AT_ONCE", "_TILE_ROWS", "_TILE_EDGES"]),
    ):
        for limit in limits:
            monkeypatch.setattr(module, limit, 7)
    check_everything([(a * stride, b * stride) for a, b in social(100)], engine="numpy", partitions=3)


@pytest.mark.parametrize("compiled_from", [0, 10**9])
def test_a_tree_whose_leaves_share_slots_with_hubs_has_no_triangles(compiled_from, monkeypatch):
    monkeypatch.setattr(loops, "COMPILED_FROM_WEDGES", compiled_from)
    random = np.random.default_rng(0)
    slots = random.integers(8, size=300).astype(np.uint64) << np.uint64(61)
    ids = keys.ids_of_keys(slots | np.arange(300, dtype=np.uint64)).tolist()
    tree = [(ids[child], ids[random.integers(child)]) for child in range(1, 300)]
    assert check_everything(tree, engine="numpy", partitions=4).triangles.value == 0


@pytest.mark.api
def test_on_spark(spark, monkeypatch):
    monkeypatch.setattr(loops, "COMPILED_FROM_WEDGES", 0)
    summary = check_everything([(f"é{a}", f"é{b}") for a, b in social(200)], spark=spark, partitions=3)
    assert summary.run.kernels == AVAILABLE


@needs_numba
def test_workers_of_both_kinds_in_one_run(monkeypatch):
    kinds = iter([loops.loops(True), loops.loops(False)] * 2)
    monkeypatch.setattr(loops, "loops", lambda _: next(kinds))
    summary = analyze(social(), exact=True, directed=True, partitions=4)
    oracle.assert_exactly(summary, oracle.true_values(social()))
    assert summary.run.kernels == "numba+numpy"


def test_a_hubs_shard_holds_only_its_own_leaves(monkeypatch):
    held, enumerators = [], exact.enumerators

    def watched(messages):
        for index, enumerator in enumerators(messages):
            held.append(len(enumerator.vertices))
            yield index, enumerator

    monkeypatch.setattr(exact, "enumerators", watched)
    star, lone_edges = [(0, leaf) for leaf in range(1, 801)], [(a, a + 1) for a in range(1000, 1080, 2)]
    found = rows(ws.edge_triangles(star + lone_edges, engine="numpy", partitions=8))
    assert found == sorted(oracle.edge_rows(star + lone_edges))
    assert max(held) < len(star) / 4


def test_the_edges_of_a_two_mode_graph_start_on_the_left():
    found = rows(ws.edge_triangles([(5, 1), (5, 9)], two_mode=True, engine="numpy"))
    assert found == [(5, "left", 1, "right", 0, 0), (5, "left", 9, "right", 0, 0)]


def test_a_long_run_without_numba_names_the_extra(monkeypatch, caplog):
    by_numpy = loops.loops(False)
    monkeypatch.setattr(loops, "loops", lambda _: by_numpy)
    monkeypatch.setattr(loops, "COMPILED_FROM_WEDGES", 0)
    for seconds in (1000, 0):
        monkeypatch.setattr(exact, "_LONG_SECONDS", seconds)
        with caplog.at_level(logging.WARNING):
            analyze(social(), exact=True)
        assert ('"fast"' in caplog.text) == (seconds == 0)


@needs_numba
def test_compiling_works_from_the_zip_writes_nothing_and_spares_small_graphs(tmp_path):
    (tmp_path / "w.zip").write_bytes(zip_bytes())
    program = f"""
import sys, wedgespark as ws
from wedgespark.kernels import loops
edges = {str(ROOT / "examples/clubs.txt.gz")!r}
small = ws.analyze(edges, engine="numpy", exact=True)
assert "numba" not in sys.modules and "w.zip" in ws.__file__
loops.COMPILED_FROM_WEDGES = 0
for directed in (False, True):
    assert ws.analyze(edges, engine="numpy", exact=True, directed=directed).triangles == small.triangles
ws.edge_triangles(edges, engine="numpy")
assert len(sys.modules["wedgespark.kernels.compiled"]._count_triangles.loop.signatures) == 1
"""
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "w.zip"), "HOME": str(tmp_path)}
    subprocess.run([sys.executable, "-c", program], env=environment, cwd=tmp_path, check=True)
    assert os.listdir(tmp_path) == ["w.zip"]
