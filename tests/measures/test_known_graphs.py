"""Graphs whose answers have a closed form."""

from itertools import combinations
from math import comb

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import wedgespark as ws
from scripts.benchmark.graphs import Kronecker, star, twin_hubs
from tests.graphs import PAPER_EXAMPLE, analyze, counts, rows, table
from tests.oracle import holds

TRIANGLE = [(1, 2), (2, 3), (3, 1)]
MODES = pytest.mark.parametrize("mode", [{}, {"exact": True}, {"sampler": "uniform"}], ids=str)


def generated(edges):
    src, dst = map(np.concatenate, zip(*edges, strict=True))
    return pa.table({"src": src, "dst": dst})


@MODES
def test_the_papers_example(mode):
    summary = analyze(PAPER_EXAMPLE, **mode)
    assert (*counts(summary), summary.graph.wedges) == (7, 9, 2, 18)
    assert summary.transitivity.value == pytest.approx(1 / 3)
    assert summary.average_clustering.value == pytest.approx(0.5048, abs=5e-5)


@MODES
@pytest.mark.parametrize(
    ("edges", "expected"),
    [([(1, 1), (2, 2)], (2, 0, 0)), ([(1, 2)], (2, 1, 0)), ([(0, leaf) for leaf in range(1, 50)], (50, 49, 0))],
    ids=["only self-loops", "one edge", "star"],
)
def test_graphs_without_triangles(edges, expected, mode):
    summary = analyze(edges, directed=True, **mode)
    assert counts(summary) == expected
    assert summary.transitivity.high == summary.average_clustering.high == 0
    assert summary.average_clustering_min_degree_2.high == 0
    assert ws.Summary.from_json(summary.to_json()) == summary


@pytest.mark.parametrize("mode", [{}, {"exact": True}, {"sampler": "uniform"}, {"samples": 100}], ids=str)
def test_a_clique(mode):
    summary = analyze(list(combinations(range(30), 2)), **mode)
    assert summary.triangles.value == comb(30, 3)
    assert summary.transitivity.value == summary.average_clustering.value == summary.transitivity.high == 1


@MODES
@pytest.mark.parametrize(
    ("extra", "self_loops", "duplicates", "mutual"),
    [([(2, 1), (3, 2), (1, 3)], 0, 3, 3), ([(1, 2)] * 4, 0, 4, 0), ([(1, 1), (3, 3), (3, 3)], 3, 0, 0)],
    ids=["both directions", "repeats", "self-loops"],
)
def test_one_triangle_is_counted_once_and_cleaning_is_counted(extra, self_loops, duplicates, mutual, mode):
    summary = analyze(TRIANGLE + extra, **mode)
    graph = summary.graph
    assert counts(summary) == (3, 3, 1)
    assert (graph.rows, graph.self_loops, graph.duplicates) == (3 + len(extra), self_loops, duplicates)
    assert graph.mutual_edges == mutual


@MODES
def test_the_three_conventions_differ_on_a_triangle_with_pendants(mode):
    summary = analyze([*TRIANGLE, (1, 4), (1, 5)], **mode)
    assert summary.transitivity.value == pytest.approx(3 / 8)
    assert summary.average_clustering.value == pytest.approx(13 / 30)
    assert summary.average_clustering_min_degree_2.value == pytest.approx(13 / 18)


@MODES
def test_a_hub_overflows_nothing(mode):
    summary = analyze(generated(star(100_000)), directed=True, **mode)
    assert summary.graph.wedges == comb(100_000, 2) + 2
    assert summary.directed.wedges["out_out"] == comb(100_000, 2)
    assert holds(summary.triangles, 1)


@pytest.mark.parametrize(("make", "size", "triangles"), [(star, 500_000, 1), (twin_hubs, 200_000, 200_000)])
def test_exact_mode_with_hubs(make, size, triangles, engine, tmp_path):

    pyarrow.parquet.write_table(generated(make(size)), tmp_path / "hubs.parquet")
    summary = ws.analyze(tmp_path / "hubs.parquet", exact=True, **engine)
    assert summary.triangles.value == triangles
    assert summary.triangles.samples < 2 * triangles + 10  # the wedges checked: none at a hub


@pytest.mark.parametrize("ids", [(-1, -2, -(2**63)), (2**63 - 1, 2**63 - 2, -(2**63)), (0, 2**30, 2**32)])
def test_extreme_ids(ids, file):
    a, b, c = ids
    path = file(f"{a} {b}\n{b} {c}\n{c} {a}\n")
    assert counts(analyze(path)) == (3, 3, 1)
    assert rows(ws.degrees(path, engine="numpy")) == [(one, 2) for one in sorted(ids)]


@pytest.mark.parametrize("content", ["", "\n\n", "# only a comment\n", "source,target\n"])
def test_no_rows_is_an_error(content, file):
    with pytest.raises(ws.InputError, match="no rows"):
        analyze(file(content))


def test_a_kronecker_product():
    product = Kronecker.with_edges(60_000)
    summary, known = analyze(generated(product.edges()), exact=True), product.known_values()
    factor_triangles = [np.trace(np.linalg.matrix_power(one, 3)) / 6 for one in (product.first, product.second)]
    assert summary.triangles.value == known["triangles"] == 6 * np.prod(factor_triangles)
    assert summary.graph.edges == known["edges"] == product.first.sum() * product.second.sum() / 2
    assert summary.average_clustering.value == pytest.approx(known["average_clustering"])


def test_names_that_hash_alike_stay_apart(rehash):
    rehash(lambda keys, names, salt: keys if salt else keys & np.uint64(1))
    assert counts(analyze([(f"v{a}", f"v{b}") for a, b in PAPER_EXAMPLE])) == (7, 9, 2)


@pytest.mark.parametrize("limit", ["max_degree", "most_half_edges"])
def test_a_degree_beyond_the_limit_is_refused(limit, lower):
    lower(**{limit: 4})
    with pytest.raises(ws.InputError, match="supported"):
        analyze(PAPER_EXAMPLE)


def test_a_graph_too_large_for_the_numpy_engine_points_to_spark(monkeypatch):
    monkeypatch.setattr("wedgespark.support.machine.free_memory", lambda: 100)
    with pytest.raises(ws.InputError, match="Use Spark"):
        ws.analyze(table(PAPER_EXAMPLE), engine="numpy")


def test_running_out_of_memory_later_points_to_spark_too(monkeypatch):
    monkeypatch.setattr("wedgespark.support.machine.MemoryWatch.is_low", lambda _: True)
    with pytest.raises(ws.InputError, match="Use Spark"):
        analyze(PAPER_EXAMPLE)
